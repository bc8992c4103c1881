import math

import numpy as np
import pytest

from edge_sender.scaling import rung_within, scale_picture, size_at_rung, size_within_codec_limits
from frame_codecs.picture import MAX_AREA_PX, Picture, chroma_size, size_is_supported
from tests.media import card, quarters_of


@pytest.mark.parametrize("size", [(4000, 3000), (4056, 3040), (3040, 4056), (7680, 4320), (12000, 9000)])
def test_a_size_beyond_the_limits_becomes_the_largest_of_its_shape_within_them(size):
    width, height = size_within_codec_limits(size)
    assert size_is_supported(width, height)
    assert width / height == pytest.approx(size[0] / size[1], rel=0.002)
    assert width * height > 0.99 * MAX_AREA_PX


def test_a_long_side_is_limited_too_and_a_size_within_the_limits_is_kept():
    assert size_within_codec_limits((8192, 100)) == (4096, 50)
    assert size_within_codec_limits((4096, 2160)) == (4096, 2160)
    assert size_within_codec_limits((17, 33)) == (17, 33)


def test_the_rung_is_the_highest_within_the_area():
    areas_px = (math.inf, 1920 * 1080 - 1, 960 * 540, 0)
    sizes = [size_at_rung((1920, 1080), rung_within((1920, 1080), area_px)) for area_px in areas_px]
    assert sizes == [(1920, 1080), (1344, 756), (960, 540), (240, 136)]


@pytest.mark.parametrize("size", [(700, 500), (501, 375), (125, 93), (16, 16), (1001, 20), (1400, 900)])
def test_scaling_keeps_the_picture_in_place(size):
    scaled = scale_picture(Picture.from_bgr(card(1001, 751)), size)
    assert (scaled.size, scaled.u.shape[::-1]) == (size, chroma_size(*size))
    assert np.abs(quarters_of(scaled.to_bgr()) - quarters_of(card())).max() <= 3


def test_shrinking_much_averages_the_pixels():
    noise = np.random.default_rng(0).integers(0, 256, (3, 900, 1200), np.uint8)
    scaled = scale_picture(Picture(noise[0], noise[1, :450, :600], noise[2, :450, :600]), (140, 106))
    assert scaled.y.std() < noise.std() / 7
