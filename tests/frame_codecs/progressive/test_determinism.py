"""Bytes and pictures depend on nothing but the input: not on the kernels, the threads or the render cache."""

from dataclasses import replace

import numpy as np
import pytest

from frame_codecs.interface import Budget, Quality
from frame_codecs.native import core
from frame_codecs.picture import Picture
from frame_codecs.progressive import rendering, state
from frame_codecs.progressive.rendering import Region, regions_to_render
from tests.frame_codecs.pictures import landscape
from tests.frame_codecs.progressive.clips import coded_clip, eventful_clip

SIZE = (232, 168)


def bytes_and_pictures(codec, target):
    decoder, parsed, results = codec.decoder(), None, []
    for frame, k, _ in coded_clip(codec, eventful_clip(SIZE), target):
        parsed = decoder.parse(frame.data, k, SIZE, parsed if frame.predicted else None)
        results.append((frame.data, decoder.render(parsed).to_bgr().tobytes()))
    return results


@pytest.mark.parametrize("target", [Quality(60), Budget(900)])
def test_plain_c_gives_the_same_bytes_and_pictures(codec, target):
    fastest, expected = core.use_kernels(None), bytes_and_pictures(codec, target)
    core.use_kernels(b"plain")
    try:
        assert bytes_and_pictures(codec, target) == expected
    finally:
        core.use_kernels(fastest)


@pytest.mark.parametrize("threads", [2, 3, 4])
def test_threads_and_strips_change_nothing(codec, monkeypatch, threads):
    expected = bytes_and_pictures(codec, Budget(900))
    monkeypatch.setattr(state, "_PIXELS_PER_THREAD", 1)
    monkeypatch.setattr(state, "usable_cores", lambda: threads)
    monkeypatch.setattr(rendering, "_MAX_STRIP_BLOCKS", 150)

    assert bytes_and_pictures(codec, Budget(900)) == expected


def test_rendering_only_what_changed_gives_the_whole_picture(codec):
    rng, bgr, pictures = np.random.default_rng(0), landscape(320, 240), []
    for x, y in [(150, 100), (0, 0), (310, 230), (0, 120), (160, 0), (200, 90), (100, 230)]:
        bgr[y : y + 10, x : x + 10] = rng.integers(256, size=(10, 10, 3))
        pictures.append(Picture.from_bgr(bgr))
    decoder = codec.decoder()
    states = [each for _, _, each in coded_clip(codec, pictures, Quality(70), cuts=(12, 12, 4))]

    shown = [(each, decoder.render(each)) for each in (*states, states[2], states[2], states[-1])]

    for each, picture in shown:
        whole = decoder.render(replace(each, render_cache=state.RenderCache()))
        assert np.array_equal(picture.to_bgr(), whole.to_bgr())


def test_a_small_change_is_rendered_in_a_small_region():
    changed = np.zeros((60, 80), np.uint8)
    assert regions_to_render(changed) == []

    changed[30, 40] = changed[0, 79] = 1
    assert sorted(regions_to_render(changed)) == [Region(0, 77, 3, 80), Region(28, 38, 33, 43)]

    changed[::6, ::6] = 1
    assert regions_to_render(changed) == [Region(0, 0, 60, 80)]
