"""The sizes at which a live picture may be sent, and fast scaling to them."""

import math
from functools import lru_cache

import cv2
import numpy as np

from frame_codecs.picture import MAX_AREA_PX, MAX_SIDE_PX, MIN_SIDE_PX, Picture, Pixels, chroma_size

# Width and height.
Size = tuple[int, int]

# The rungs of the size ladder, as shares of the full width. Each has about half the pixels of the one above.
SCALES = (1, 0.7, 0.5, 0.35, 0.25, 0.18, 0.125)
SHORTEST_LONG_SIDE_PX = 96


@lru_cache
def size_at_rung(full_size: Size, rung: int) -> Size:
    scale = max(SCALES[rung], SHORTEST_LONG_SIDE_PX / max(full_size), MIN_SIDE_PX / min(full_size))
    if scale >= 1:
        return full_size
    return 2 * round(full_size[0] * scale / 2), 2 * round(full_size[1] * scale / 2)


@lru_cache
def rung_within(full_size: Size, max_area_px: float) -> int:
    """The highest rung whose size has no more pixels than this, or else the lowest rung."""
    fitting = (rung for rung in range(len(SCALES)) if math.prod(size_at_rung(full_size, rung)) <= max_area_px)
    return next(fitting, len(SCALES) - 1)


def size_within_codec_limits(size: Size) -> Size:
    """This size, or the largest of the same shape that is not too large for the codecs."""
    scale = min(MAX_SIDE_PX / max(size), math.sqrt(MAX_AREA_PX / math.prod(size)))
    if scale >= 1:
        return size
    return 2 * int(size[0] * scale / 2), 2 * int(size[1] * scale / 2)


def scale_picture(picture: Picture, size: Size) -> Picture:
    """Like `Picture.resized`, but several times faster and with a little more aliasing."""
    if size == picture.size:
        return picture
    half = chroma_size(*size)
    return Picture(
        scale_pixels(picture.y, size), scale_pixels(picture.u, half), scale_pixels(picture.v, half)
    )


def scale_pixels(pixels: Pixels, size: Size) -> Pixels:
    """Scale a plane or a BGR array: halve it for as long as that is possible, and interpolate the rest.

    OpenCV's area filter is fast only when it halves exactly.
    """
    while (half := (pixels.shape[1] // 2, pixels.shape[0] // 2))[0] >= size[0] and half[1] >= size[1]:
        even = pixels[: 2 * half[1], : 2 * half[0]]
        pixels = np.asarray(cv2.resize(even, half, interpolation=cv2.INTER_AREA), np.uint8)
    if pixels.shape[1::-1] == size:
        return pixels
    is_shrinking_much = pixels.shape[1] > 2 * size[0] or pixels.shape[0] > 2 * size[1]
    method = cv2.INTER_AREA if is_shrinking_much else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(pixels, size, interpolation=method), np.uint8)
