import cv2
import numpy as np
import pytest

from frame_codecs.picture import Picture, size_is_supported
from tests.frame_codecs.pictures import landscape, psnr_db


@pytest.mark.parametrize(
    ("bgr", "yuv"),
    [
        ((0, 0, 0), (16, 128, 128)),
        ((255, 255, 255), (235, 128, 128)),
        ((0, 0, 255), (81, 90, 240)),
        ((0, 255, 0), (145, 54, 34)),
        ((255, 0, 0), (41, 240, 110)),
    ],
)
def test_colours_are_bt601_in_limited_range(bgr, yuv):
    picture = Picture.from_bgr(np.full((17, 19, 3), bgr, np.uint8))

    assert [int(plane[-1, -1]) for plane in (picture.y, picture.u, picture.v)] == pytest.approx(yuv, abs=1)
    assert np.abs(picture.to_bgr().astype(int) - bgr).max() <= 1


def test_odd_sizes_round_chroma_up():
    picture = Picture.from_bgr(np.zeros((17, 19, 3), np.uint8)).resized(33, 21)

    assert (picture.size, picture.u.shape, picture.to_bgr().shape) == ((33, 21), (11, 17), (21, 33, 3))


def test_padding_repeats_the_border_and_cropping_undoes_it():
    picture = Picture.from_bgr(np.random.default_rng(0).integers(256, size=(17, 19, 3), dtype=np.uint8))

    padded = picture.padded(24, 32)

    assert (padded.size, padded.u.shape) == ((24, 32), (16, 12))
    assert [plane[-1, -1] for plane in padded.planes] == [plane[-1, -1] for plane in picture.planes]
    assert all(map(np.array_equal, padded.cropped(19, 17).planes, picture.planes))


@pytest.mark.parametrize(
    ("size", "supported"),
    [((16, 16), True), ((2160, 4096), True), ((15, 100), False), ((4097, 16), False), ((4096, 4096), False)],
)
def test_size_limits(size, supported):
    assert size_is_supported(*size) == supported


@pytest.mark.parametrize("size", [(64, 48), (33, 17), (18, 31)])
def test_a_jpeg_has_the_pictures_size_and_colours(size):
    picture = Picture.from_bgr(landscape(*size))

    shown = cv2.imdecode(np.frombuffer(picture.to_jpeg(98), np.uint8), cv2.IMREAD_COLOR)

    assert shown.shape == (size[1], size[0], 3)
    assert psnr_db(shown, picture) > 42
