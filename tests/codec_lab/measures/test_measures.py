import runpy
from dataclasses import astuple

import cv2
import numpy as np
import pytest

from codec_lab.measures.curves import Point, bd_rate_percent, frontier, measure, shared_span
from codec_lab.measures.quality import BEST_DB, ms_ssim_db, psnr_db
from codec_lab.measures.stock_codecs import STOCK_CODECS, Footage
from tests import needs
from tests.media import texture


def through_jpeg(bgr, quality):
    return cv2.imdecode(cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], cv2.IMREAD_COLOR)


def curve(*pairs):
    return [Point(rate, quality, quality) for rate, quality in pairs]


def test_psnr_of_a_known_error():
    assert psnr_db(np.zeros((16, 16, 3), np.uint8), np.full((16, 16, 3), 51, np.uint8)) == pytest.approx(
        13.979, abs=1e-3
    )


@pytest.mark.parametrize("size", [(16, 16), (45, 100), (177, 176)])
def test_ms_ssim_rises_with_quality_at_any_size(size):
    source = texture(*size)
    coarse, fine = (ms_ssim_db(source, through_jpeg(source, quality)) for quality in (5, 90))
    assert 0 < coarse < fine < ms_ssim_db(source, source) == BEST_DB


def test_the_measures_agree_with_an_independent_implementation():
    other = runpy.run_path(str(needs.shared("tools/rd_check.py")))
    source = [cv2.imread(min(needs.shared("data/kodak").iterdir()))[:191, :237].copy()]
    points = []
    for quality in (1, 10, 50, 95):
        decoded = [through_jpeg(source[0], quality)]
        points.append(measure(source, decoded, 100 * quality))
        assert astuple(points[-1]) == pytest.approx(other["point"](source, decoded, 100 * quality), abs=1e-3)
    anchor = curve((0.01, 5), (0.3, 14), (4, 40))
    theirs = other["bd_rate"]([*map(astuple, anchor)], [*map(astuple, points)], 1, 10, 18)
    assert bd_rate_percent(anchor, points, "ms_ssim_db", (10, 18)) == pytest.approx(theirs, abs=0.06)


def test_bd_rate_is_the_mean_ratio_and_is_never_extrapolated():
    anchor, half = curve((1, 10), (4, 20)), curve((0.5, 10), (1, 15), (4, 25))
    assert bd_rate_percent(anchor, half, "psnr_db", (10, 20)) == pytest.approx(-50)
    assert bd_rate_percent(anchor, half, "psnr_db", (10, 21)) is None
    assert shared_span([anchor, half], "psnr_db", (12, 30)) == (12, 20)
    assert shared_span([anchor, half], "psnr_db", (22, 30)) is None


def test_a_point_that_a_cheaper_one_beats_is_left_out():
    assert frontier(curve((3, 20), (2, 9), (1, 8), (1, 10)), "psnr_db") == curve((1, 10), (3, 20))


@pytest.mark.parametrize("codec", STOCK_CODECS, ids=lambda codec: codec.name)
def test_stock_codecs_trade_bits_for_quality_at_odd_sizes(codec):
    footage = Footage([texture(75, 33), texture(16, 81)], is_clip=False, fps=10)
    coarse, fine = (codec.point(footage, codec.settings[end]) for end in (0, -1))
    assert coarse.bits_per_pixel < fine.bits_per_pixel
    assert coarse.psnr_db + 3 < fine.psnr_db > 27


@pytest.mark.parametrize("codec", STOCK_CODECS[-2:], ids=lambda codec: codec.name)
def test_video_codecs_predict_in_a_clip_and_are_not_charged_for_a_banner(codec):
    pictures = [texture(64, 64)] * 8
    clip, alone = (codec.point(Footage(pictures, is_clip, 10), 41) for is_clip in (True, False))
    assert clip.bits_per_pixel < alone.bits_per_pixel
    assert clip.bits_per_pixel * 8 * 64 * 64 / 8 < 600
