from itertools import islice

import numpy as np
import pytest

from codec_lab.measures.quality import ms_ssim_db, psnr_db
from edge_sender.sources import open_source
from edge_sender.sources.scene.valley import Valley


@pytest.mark.parametrize("size", [(16, 16), (181, 321), (999, 17)])
def test_it_comes_at_the_size_and_rate_asked_for(size):
    frames = islice(open_source("scene", size, fps=4).frames(), 2)
    assert [(frame.picture.size, frame.time_s) for frame in frames] == [(size, 0), (size, 0.25)]


def test_it_has_detail_to_lose_and_moves_smoothly_even_after_a_month():
    valley = Valley(320, 180)
    for time_s in (0, 30 * 86400):
        now, next_frame, later = (valley.draw(time_s + step_s) for step_s in (0, 0.05, 3))
        assert ms_ssim_db(now.to_bgr(), now.resized(80, 45).resized(320, 180).to_bgr()) < 12
        assert not np.array_equal(now.y, next_frame.y)
        assert psnr_db(now.y, next_frame.y) > psnr_db(now.y, later.y) + 6
