"""The scene's paints and brushes: colours, noise, and layers that are laid over one another.

A layer is BGRA with its colour already multiplied by its alpha, so that it scales without dark fringes.
"""

from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from frame_codecs.picture import Pixels

Field = NDArray[np.floating[Any]]
Random = np.random.Generator

_SUBPIXEL_BITS = 4


def colour(rgb: int) -> Field:
    """From 0xRRGGBB to BGR."""
    return np.array(list(rgb.to_bytes(3, "little")), np.float32)


def mix(first: Field, second: Field, share: Field | float) -> Field:
    mixed: Field = first + (second - first) * np.asarray(share, np.float32)[..., None]
    return mixed


def ramp(values: Field, start: float, end: float) -> Field:
    """Eases from 0 at `start` to 1 at `end`."""
    share = np.clip((values - start) / (end - start), 0, 1)
    return np.asarray(share * share * (3 - 2 * share))


def noise(
    random: Random, size: tuple[int, int], cells: tuple[int, int], octaves: int, ridged: bool = False
) -> Field:
    """Fractal noise around 0: rolling like cloud, or with creases like rock."""
    total = np.zeros(size[::-1], np.float32)
    for octave in range(octaves):
        across, down = (round(count * 2.07**octave) + 1 for count in cells)
        knots = random.standard_normal((down, across), np.float32)
        wave = np.asarray(cv2.resize(knots, size, interpolation=cv2.INTER_CUBIC), np.float32)
        total += (0.7 - np.abs(wave)) * 0.5**octave if ridged else wave * 0.53**octave
    return total


def layer_of(colours: Field, alpha: Field) -> Pixels:
    return np.dstack([colours * alpha[..., None], 255 * alpha]).clip(0, 255).astype(np.uint8)


def halved(layer: Pixels) -> Pixels:
    """Layers are drawn at twice their size, which is what smooths their edges."""
    return np.asarray(cv2.resize(layer, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), np.uint8)


def _fixed_point(points: ArrayLike) -> NDArray[np.int32]:
    return np.asarray(np.multiply(points, 2**_SUBPIXEL_BITS), np.int32)


def fill(layer: Pixels, corners: ArrayLike, bgr: Field) -> None:
    cv2.fillPoly(layer, [_fixed_point(corners)], (*bgr.tolist(), 255), shift=_SUBPIXEL_BITS)


def stroke(layer: Pixels, lines: ArrayLike, bgr: Field, width_px: float = 1) -> None:
    """Each of `lines` is a run of points."""
    ink, width = (*bgr.tolist(), 255), max(round(width_px), 1)
    cv2.polylines(layer, list(_fixed_point(lines)), False, ink, width, shift=_SUBPIXEL_BITS)


def lay(canvas: Pixels, layer: Pixels, x: float, y: float) -> None:
    """With the layer's top left corner at (x, y), which may be between pixels or off the canvas."""
    left, top = max(int(x), 0), max(int(y), 0)
    under = canvas[top : max(int(y) + layer.shape[0] + 1, 0), left : max(int(x) + layer.shape[1] + 1, 0)]
    if under.size:
        shift = np.array([[1, 0, x - left], [0, 1, y - top]], np.float64)
        cover(under, np.asarray(cv2.warpAffine(layer, shift, under.shape[1::-1]), np.uint8))


def cover(under: Pixels, layer: Pixels) -> None:
    clear = cv2.bitwise_not(cv2.extractChannel(layer, 3))
    cv2.add(cv2.multiply(under, cv2.merge([clear] * 4), scale=1 / 255), layer, dst=under)
