"""The Haar pyramid that a frame coded alone sends its mean planes as."""

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import Ints, slopes
from tests.frame_codecs.progressive.reference.layout import PYRAMID_LEVELS

SLOPE_GAIN_BITS = 8


def level_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The grid at the top, and after each doubling."""
    return [(-(-shape[0] >> level), -(-shape[1] >> level)) for level in range(PYRAMID_LEVELS, -1, -1)]


def expected_differences(means: Ints, gain: int) -> Ints:
    """A slope through a square's neighbours tends to run on through the square."""
    expected = np.zeros((3, 3, *means.shape[1:]), np.int32)
    expected[:, 0], expected[:, 1] = slopes(means.astype(np.float32))
    return (expected.reshape(9, -1) * gain + (1 << SLOPE_GAIN_BITS - 1)) >> SLOPE_GAIN_BITS


def merge(means: Ints, differences: Ints, shape: tuple[int, int]) -> Ints:
    _, height, width = means.shape
    across, down, diagonal = differences.reshape(3, 3, height, width).swapaxes(0, 1)
    doubled = np.empty((3, 2 * height, 2 * width), np.int32)
    for row, (middle, rise) in enumerate(
        [(means - down, across - diagonal), (means + down, across + diagonal)]
    ):
        doubled[:, row::2, ::2], doubled[:, row::2, 1::2] = middle - rise, middle + rise
    return doubled[:, : shape[0], : shape[1]] >> 1
