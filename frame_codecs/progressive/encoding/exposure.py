"""Estimates whether the whole picture became brighter or darker, for weighted prediction."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.progressive.layout import GAINS, OFFSETS, UNIT_GAIN
from frame_codecs.progressive.state import BLOCK_STRIDE, Latent

# A change must remove this share of the median block's error, which must be at least one pixel level.
_MIN_HELP_SHARE = 0.25
_MIN_ERROR = 32
_SAMPLE_BLOCKS = 1000


class Exposure(NamedTuple):
    """Every plane is multiplied by `gain` / UNIT_GAIN, and luma's DC plane is then raised by `offset`."""

    gain: int = UNIT_GAIN
    offset: int = 0


def estimate_exposure(latent: Latent, reference: Latent) -> Exposure:
    # An odd stride does not fall into step with the rows of a picture.
    stride = 1 + 2 * (latent[..., 0].size // (2 * _SAMPLE_BLOCKS))
    now, before = (
        blocks.ravel()[:: stride * BLOCK_STRIDE].astype(np.float32) for blocks in (latent, reference)
    )
    errors = np.abs(now - before)
    if 2 * np.count_nonzero(errors < _MIN_ERROR) > errors.size:
        return Exposure()
    # Comparing contrasts needs no block to be in its old place.
    gain = _nearest_in(GAINS, UNIT_GAIN * (_contrast(now) + 1) / (_contrast(before) + 1))
    rest = now - before * np.float32(gain / UNIT_GAIN)
    offset = _nearest_in(OFFSETS, _median(rest))
    helps = _median(np.abs(rest - offset)) < (1 - _MIN_HELP_SHARE) * _median(errors)
    return Exposure(gain, offset) if helps else Exposure()


def _contrast(values: NDArray[np.float32]) -> float:
    """The mean of the brighter half less that of the darker half."""
    halves = np.partition(values, middle := len(values) // 2)
    return float(halves[middle:].mean() - halves[:middle].mean())


def _median(values: NDArray[np.float32]) -> float:
    """`np.median` takes several times as long."""
    return float(np.partition(values, middle := len(values) // 2)[middle])


def _nearest_in(allowed: range, value: float) -> int:
    return min(max(round(value / allowed.step) * allowed.step, allowed[0]), allowed[-1])
