"""A picture as programs hold it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firstk.api.errors import Error
from frame_codecs.picture import Pixels, size_is_supported

# OpenCV's own types do not promise bytes, so what is given is checked only when it comes.
Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Frame:
    # Height × width × 3 bytes, in OpenCV's order: blue, green, red.
    bgr: Pixels
    time_s: float


def check_array(
    bgr: object, subject: str, scaled: Callable[[tuple[int, int]], tuple[int, int]] = lambda size: size
) -> None:
    """`scaled` gives the size at which a picture of some size will be coded."""
    if not (isinstance(bgr, np.ndarray) and bgr.dtype == np.uint8 and bgr.shape[2:] == (3,) and bgr.size):
        found = f"{bgr.dtype} of shape {bgr.shape}" if isinstance(bgr, np.ndarray) else type(bgr).__name__
        raise Error(f"{subject} is not a picture but {found}; give an array of height x width x 3 of uint8")
    width, height = scaled((bgr.shape[1], bgr.shape[0]))
    if not size_is_supported(width, height):
        raise Error(f"{subject} is {width}x{height}; scale it to between 16x16 and 4K")


def check_fps(fps: float | None) -> None:
    if fps is not None and not 0 < fps < math.inf:
        raise Error(f"the frame rate must be above 0, not {fps:g}")
