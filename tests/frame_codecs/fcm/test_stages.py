import numpy as np
import pytest

from frame_codecs.fcm import conversion
from frame_codecs.fcm.range_inner import symbols_of
from frame_codecs.fcm.refinement import MOST_GAIN, Moments
from frame_codecs.fcm.region import NO_PARENT, Region
from frame_codecs.fcm.seeds import NO_FLOOR, Attention, Seeds
from frame_codecs.fcm.video_inner import SIDE_PX, VideoReader, VideoWriter
from frame_codecs.h26x import H264, H265
from frame_codecs.range_coding import RangeReader, RangeWriter

FALLOFF = np.array([[9, 3, 9], [3, 0, 3], [9, 3, 9]])


def test_seeds_are_the_peaks_and_their_near_rivals_down_to_the_least_level():
    scores = np.full((3, 8), 1e-6, np.float32)
    scores[1, :7] = 1, 0.8, 0.3, 0, 0.1, 0, 0.001

    seeds = Attention(np.log2(scores + 1e-9)).seeds(certain_level=20)

    assert (seeds.cells.tolist(), seeds.levels.tolist()) == ([8, 9, 12], [20, 19, 11])


def test_only_the_best_qualities_code_what_the_probe_sees_nothing_in():
    blind = Attention(np.full((13, 13), -40, np.float32))

    assert [blind.seeds(level).floor for level in (24, 33, 36)] == [NO_FLOOR, 7, 19]
    assert len(Region.around(blind.seeds(36), FALLOFF, 13, 13).cells) == 13 * 13


def test_a_region_falls_away_from_its_seeds_and_each_cell_leans_on_a_finer_one():
    region = Region.around(Seeds(np.array([0, 6]), np.array([8, 12]), certain=12), FALLOFF, height=3, width=4)

    levels = np.full(12, -1)
    levels[region.cells] = region.levels
    assert levels.reshape(3, 4).tolist() == [[8, 5, 9, 3], [5, 9, 12, 9], [-1, 3, 9, 3]]
    assert region.cells[region.parents == NO_PARENT].tolist() == [0, 6]
    assert [region.cells[batch].tolist() for batch in region.generations()] == [
        [2, 5, 7, 10],
        [1, 3, 4, 9, 11],
    ]


def test_conversion_fills_ten_bits_and_no_more():
    codes = conversion.to_codes(np.array([-1e9, -0.3, 0, np.nan, 2.5, np.inf], np.float32))

    assert codes.tolist() == [4, 511, 512, 512, 522, 1020]
    assert conversion.from_codes(codes[1:5]).tolist() == [-0.25, 0, 0, 2.5]
    assert (symbols_of(np.arange(509, 520)) - 127).tolist() == [-1, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2]


def test_refinement_gives_back_the_mean_and_deviation_but_does_not_magnify_a_remnant():
    values = np.random.default_rng(0).normal(0.7, 3, 1000).astype(np.float32)
    moments = Moments.of(values)

    refined = moments.given_to(0.9 * values - 2)

    assert (refined.mean(), refined.std()) == pytest.approx((values.mean(), values.std()), abs=0.05)
    assert moments.given_to(values / 10).std() == pytest.approx(MOST_GAIN * values.std() / 10, rel=1e-4)


@pytest.mark.parametrize("standard", [H264, H265], ids=lambda each: each.library)
def test_a_video_codec_keeps_codes_to_within_a_step_in_every_frame_and_at_any_length(standard):
    inner, rng = VideoWriter(standard), np.random.default_rng(0)
    for _ in range(2):
        layers = [rng.integers(400, 624, count, np.int32) for count in (70, SIDE_PX**2 + 5)]
        writer = RangeWriter()
        for codes in layers:
            inner.write(writer, codes, codes)
        reader, decoder = RangeReader(writer.finish()[0]), VideoReader(standard)
        for codes in layers:
            assert (decoder.read(reader, codes) - codes).std() < conversion.CODES_PER_STEP
