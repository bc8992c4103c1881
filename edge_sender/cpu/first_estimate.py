"""Estimates what a large picture would cost to encode, by timing the encoder on small copies of it."""

import math
import time

import numpy as np

from edge_sender.scaling import Size, scale_picture
from frame_codecs.interface import Budget, Codec
from frame_codecs.picture import MIN_SIDE_PX, Picture

# All from tuning. Up to this area, a few slow frames do less harm than waiting for an estimate.
MAX_AREA_WITHOUT_ESTIMATE_PX = 1280 * 720
# There are two sizes, so that the time which does not depend on size cancels out.
_TRIAL_AREAS_PX = (160 * 120, 640 * 480)
_TRIALS = 3
_TRIAL_BITS_PER_PX = 0.2


def estimate_encode_s_per_px(codec: Codec, picture: Picture) -> float:
    small_s, large_s = (_best_encode_s(codec, picture, area_px) for area_px in _TRIAL_AREAS_PX)
    return max(large_s - small_s, 0.0) / (_TRIAL_AREAS_PX[1] - _TRIAL_AREAS_PX[0])


def _best_encode_s(codec: Codec, picture: Picture, area_px: int) -> float:
    """For a predicted frame of a slow pan, which takes much longer than a key frame or a still scene."""
    encoder, copy = codec.encoder(), scale_picture(picture, _with_area(picture.size, area_px))
    budget, reference, times_s = Budget(round(area_px * _TRIAL_BITS_PER_PX / 8)), None, []
    for step in range(1 + _TRIALS):
        panned = Picture(np.roll(copy.y, 2 * step, 1), np.roll(copy.u, step, 1), np.roll(copy.v, step, 1))
        started_at = time.perf_counter()
        coded = encoder.encode(panned, budget, reference)
        reference = coded.state_after(len(coded.channel_ends))
        times_s.append(time.perf_counter() - started_at)
    return min(times_s[1:])


def _with_area(size: Size, area_px: int) -> Size:
    scale = math.sqrt(area_px / math.prod(size))
    width, height = (max(2 * round(side * scale / 2), MIN_SIDE_PX) for side in size)
    return width, height
