"""What each quality asks of each tool. The figures were chosen on the training photos and clips."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

_QUALITIES = (0, 30, 60, 100)
_QPS = (47, 39.5, 32, 22)
_LEAST_SCORES = (0.1, 0.05, 0.05, 0.02)
_SURE_SCORES = (0.5, 0.4, 0.25, 0.05)
_OBJECT_SIZES_PX = (48, 80, 180, 600)
_BACKGROUND_OCTAVES = (3, 3, 3, 1.5)
_MOST_DRIFTS = (0.4, 0.32, 0.28, 0.05)


@dataclass(frozen=True)
class Recipe:
    # For the inner codec, if no tool were on.
    qp: float
    # Detections under the first are background, and those under the second get less than their full detail.
    least_score: float
    sure_score: float
    # An object larger than this, in the detector's pixels, can do with less than its full detail.
    object_size_px: float
    # How many times the background's detail is halved.
    background_octaves: float
    # Frames are dropped until objects have moved by this share of their size.
    most_drift: float

    @classmethod
    def at_quality(cls, quality: float) -> Self:
        rows = _QPS, _LEAST_SCORES, _SURE_SCORES, _OBJECT_SIZES_PX, _BACKGROUND_OCTAVES, _MOST_DRIFTS
        return cls(*(float(np.interp(quality, _QUALITIES, row)) for row in rows))

    def detail_for(self, size_px: float, score: float) -> float:
        """The share of the detector's resolution that an object needs."""
        enough_px = self.object_size_px * min(score / self.sure_score, 1)
        # Its box must be placed as well as found, so a large object still needs more pixels than a small one.
        return min(math.sqrt(enough_px / size_px), 1)

    @classmethod
    def at_qp(cls, qp: float) -> Self:
        return cls.at_quality(float(np.interp(qp, _QPS[::-1], _QUALITIES[::-1])))
