"""The native core against the NumPy parser and the bundle's own `decoder.onnx`."""

import numpy as np
import pytest

from frame_codecs.interface import Budget, CodecError, CodecOptions, Effort, Quality
from frame_codecs.progressive.bundle import SHIPPED
from frame_codecs.registry import load_codec
from tests.frame_codecs.progressive.clips import coded_clip, eventful_clip
from tests.frame_codecs.progressive.reference.bundle import read_bundle
from tests.frame_codecs.progressive.reference.decoder import ReferenceDecoder

REFERENCE = ReferenceDecoder(read_bundle(SHIPPED))
CUTS = (12, 12, 3, 12, 1, 12, 2, 6)


def assert_same_state(native, reference):
    assert np.array_equal(native.latent, reference.latent)
    assert np.array_equal(native.q_indices, reference.levels)
    assert np.array_equal(native.missing_channels, reference.lost_channels)


@pytest.mark.parametrize(
    ("size", "target", "lean"),
    [
        ((16, 16), Quality(100), False),
        ((70, 51), Quality(90), False),
        ((70, 51), Quality(60), True),
        ((200, 136), Quality(0), False),
        ((200, 136), Quality(55), False),
        ((184, 104), Budget(400), False),
        ((184, 104), Budget(1500, Effort.MEDIUM), False),
        ((184, 104), Budget(1500, Effort.LOW), False),
    ],
)
def test_both_parsers_reach_the_encoders_state_and_show_the_same(kernels, size, target, lean):
    codec = load_codec(options=CodecOptions(lean=lean))
    decoder, native, reference = codec.decoder(), None, None
    for frame, k, state in coded_clip(codec, eventful_clip(size), target, CUTS):
        native = decoder.parse(frame.first(k), k, size, native if frame.predicted else None)
        reference = REFERENCE.parse(frame.first(k), k, size, reference if frame.predicted else None)

        assert np.array_equal(native.buffer, state.buffer)
        assert_same_state(native, reference)
        planes = zip(decoder.render(native).planes, REFERENCE.render(reference).planes, strict=True)
        assert max(np.abs(a.astype(int) - b).max() for a, b in planes) <= 1


def parsed_or_none(decoder, *arguments):
    try:
        return decoder.parse(*arguments)
    except CodecError:
        return None


@pytest.mark.parametrize("seed", range(3))
def test_they_agree_on_damaged_frames_too(codec, seed):
    """Damage reaches what no encoder here writes, such as huge coefficients and vectors."""
    rng, size, decoder, outcomes = np.random.default_rng(seed), (72, 56), codec.decoder(), []
    native = reference = None
    for frame, k, _ in coded_clip(codec, eventful_clip(size, seed), Quality(70)):
        references = (native, reference) if frame.predicted else (None, None)
        for _ in range(12):
            data, cut = bytearray(frame.data), int(rng.integers(1, 13))
            data[int(len(data) * rng.random() ** 3)] = rng.integers(256)
            found = parsed_or_none(decoder, bytes(data), cut, size, references[0])
            expected = parsed_or_none(REFERENCE, bytes(data), cut, size, references[1])

            assert (found is None) == (expected is None)
            outcomes.append(found is None)
            if found:
                assert_same_state(found, expected)
        native = decoder.parse(frame.data, k, size, references[0])
        reference = REFERENCE.parse(frame.data, k, size, references[1])

    assert set(outcomes) == {True, False}
