"""Bit-depth truncation. What is left of a sample is centred on mid grey, where an inner codec expects it."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.picture import Picture, Pixels

MOST_SHIFT = 3
_MID_GREY = 128
_LEVELS = np.arange(256) - _MID_GREY


@dataclass(frozen=True)
class Shifts:
    """How many low bits are dropped."""

    luma: int = 0
    chroma: int = 0

    def truncated(self, picture: Picture) -> Picture:
        luma, chroma = (_LEVELS >> shift for shift in (self.luma, self.chroma))
        return _mapped(picture, luma, chroma)

    def restored(self, picture: Picture) -> Picture:
        """To the middle of the levels that each stood for, rounded down."""
        luma, chroma = ((_LEVELS << shift) + ((1 << shift) - 1) // 2 for shift in (self.luma, self.chroma))
        return _mapped(picture, luma, chroma)


def _mapped(picture: Picture, luma: NDArray[np.int_], chroma: NDArray[np.int_]) -> Picture:
    def looked_up(plane: Pixels, table: NDArray[np.int_]) -> Pixels:
        return np.asarray(cv2.LUT(plane, (table + _MID_GREY).clip(0, 255).astype(np.uint8)), np.uint8)

    return Picture(looked_up(picture.y, luma), looked_up(picture.u, chroma), looked_up(picture.v, chroma))
