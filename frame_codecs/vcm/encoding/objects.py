"""Where the things that matter are: by a detector, or, on a weak device, by what moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.picture import Picture, Pixels
from frame_codecs.vision.model import Model

# A pixel has changed when it differs by more levels than this, which is above a sensor's noise.
_CHANGE_LEVELS = 14
# In a miniature: changes this close are one object, and one of fewer pixels is noise.
_JOIN_PX, _LEAST_AREA_PX = 7, 6
_MOST_ASPECT = 2.5


@dataclass(frozen=True)
class Found:
    # Left, top, right and bottom, as shares of the picture.
    corners: tuple[float, float, float, float]
    # The root of its area, as a share of the picture's longer side.
    size: float
    score: float = 1

    @classmethod
    def in_box(cls, box: Sequence[float], picture_size: tuple[int, int], score: float = 1) -> Self:
        (left, top, width, height), (across, down) = box, picture_size
        corners = left / across, top / down, (left + width) / across, (top + height) / down
        return cls(corners, math.sqrt(width * height) / max(picture_size), score)

    def window(
        self, shape: tuple[int, ...], margin: float = 0, least_margin_px: int = 0
    ) -> tuple[slice, slice]:
        """Its rows and columns in an array of this shape. The margin is a share of its size."""
        left, top, right, bottom = np.multiply(self.corners, [shape[1], shape[0]] * 2)
        reach = margin * self.size * max(shape) + least_margin_px
        return (
            slice(max(math.floor(top - reach), 0), math.ceil(bottom + reach)),
            slice(max(math.floor(left - reach), 0), math.ceil(right + reach)),
        )


def detected(detectors: Sequence[Model], picture: Picture, least_score: float) -> list[Found]:
    return [
        Found.in_box(each.box, picture.size, each.score)
        for detector in detectors
        for each in detector.detect(picture, least_score)
    ]


def moving_patches(before: Pixels, now: Pixels) -> list[Found]:
    """Between two miniatures."""
    gap = np.ones((_JOIN_PX, _JOIN_PX), np.uint8)
    joined = cv2.morphologyEx(changed(before, now).view(np.uint8), cv2.MORPH_CLOSE, gap)
    patches = cv2.connectedComponentsWithStats(joined)[2][1:].tolist()
    size = now.shape[1], now.shape[0]
    return [Found.in_box(_stout(*box), size) for *box, area_px in patches if area_px >= _LEAST_AREA_PX]


def _stout(left: int, top: int, width: int, height: int) -> tuple[float, ...]:
    """A sliver is only the edge of something plain."""
    across, down = max(width, height / _MOST_ASPECT), max(height, width / _MOST_ASPECT)
    return left - (across - width) / 2, top - (down - height) / 2, across, down


def changed(before: Pixels, now: Pixels) -> NDArray[np.bool_]:
    return np.asarray(cv2.absdiff(before, now)) > _CHANGE_LEVELS
