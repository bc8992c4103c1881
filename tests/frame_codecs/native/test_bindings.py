"""The extension checks its arguments, so that a mistake in Python is an exception and not a crash."""

import sys

import numpy as np
import pytest

from frame_codecs.native import core
from frame_codecs.progressive.bundle import SHIPPED, Model
from frame_codecs.progressive.state import FrameFormat

MODEL = Model(SHIPPED)
FORMAT = FrameFormat.of(MODEL, (32, 16))
LATENT = np.zeros_like(FORMAT.new_latent())
LUMA, CHROMA = np.zeros((16, 32), np.uint8), np.zeros((8, 16), np.uint8)
DELTA = core.write_intra(FORMAT, LATENT, 100, 12)[2]


@pytest.mark.parametrize(
    "call",
    [
        lambda: core.transform(FORMAT, FORMAT.new_latent()[1:], LUMA, CHROMA, CHROMA),
        lambda: core.transform(FORMAT, LATENT.tobytes(), LUMA, CHROMA, CHROMA),
        lambda: core.transform(FORMAT, FORMAT.new_latent(), LUMA, CHROMA, LUMA),
        lambda: core.transform(FORMAT, FORMAT.new_latent(), LUMA[:, ::-1], CHROMA, CHROMA),
        lambda: core.transform(FORMAT, FORMAT.new_latent(), LUMA.astype(np.int16), CHROMA, CHROMA),
        lambda: core.transform(FORMAT, FORMAT.new_latent(), LUMA, CHROMA),
        lambda: core.buffer_sizes(FORMAT._replace(width=60000)),
        lambda: core.buffer_sizes(FORMAT._replace(model=LUMA)),
        lambda: core.buffer_sizes(FORMAT, 1),
        lambda: core.write_intra(FORMAT, LATENT, 256, 12),
        lambda: core.write_intra(FORMAT, LATENT, 1.0, 12),
        lambda: core.write_intra(FORMAT, None, 100, 12),
        lambda: core.compensate(FORMAT, FORMAT.new_latent(), LATENT, np.full((1, 2, 2), 513, np.int32), None),
        lambda: core.state_after(FORMAT, FORMAT.new_state(), None, 100, DELTA[:-8], 2),
        lambda: core.use_kernels(b"mmx"),
    ],
)
def test_a_wrong_size_or_range_is_a_value_error(call):
    with pytest.raises(ValueError, match="is not valid"):
        call()


@pytest.mark.parametrize("arguments", [("text",), ([1],), (((1,),),), (0,) * 40])
def test_a_wrong_type_is_a_type_error(arguments):
    with pytest.raises(TypeError):
        core.buffer_sizes(*arguments)


def test_no_call_keeps_its_arguments():
    before = sys.getrefcount(MODEL.native)

    core.buffer_sizes(FORMAT)
    for extra in ("text", 1, 2**80):
        with pytest.raises((TypeError, ValueError, OverflowError)):
            core.buffer_sizes(FORMAT, extra)

    after = sys.getrefcount(MODEL.native)
    assert after == before


@pytest.mark.parametrize(
    "spoil", [lambda numbers: numbers[:-1], lambda numbers: -numbers, lambda numbers: 0 * numbers]
)
def test_a_model_that_could_overflow_is_refused(spoil):
    with pytest.raises(core.DamagedInputError):
        core.load_model(Model(SHIPPED).native, spoil(MODEL.native_numbers()))
