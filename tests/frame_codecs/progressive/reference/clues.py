"""What both ends know around each block before a band is coded, and what they conclude from it.

Clues are rows of whole numbers with a column a block: the band's step, one, five measures of how the mean
planes vary, and then for each band so far the sizes of its values and their sum over the 3x3 blocks around.
"""

from dataclasses import dataclass

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import (
    LARGEST_EXACT,
    LOG_FRACTION_BITS,
    Bytes,
    Index,
    Ints,
    Wholes,
    box,
    log2_bits,
    slopes,
)
from tests.frame_codecs.progressive.reference.bundle import Band
from tests.frame_codecs.progressive.reference.layout import FIRST_CLUES
from tests.frame_codecs.progressive.reference.steps import log_activity
from tests.frame_codecs.progressive.reference.values import CLASSES, Sparse

WEIGHT_BITS = 10
# Classes are half an octave of expected size apart, and this one starts at one step.
CLASS_OF_ONE_STEP = 7
_HALF_OCTAVE_BITS = LOG_FRACTION_BITS - 1


@dataclass(frozen=True)
class Blocks:
    """The blocks of a grid that are being coded: all of them, or those at the flat indices `chosen`."""

    shape: tuple[int, int]
    chosen: Index | None = None

    def pick(self, planes: Wholes) -> Wholes:
        flat = planes.reshape(*planes.shape[:-2], -1)
        return flat if self.chosen is None else flat.take(self.chosen, axis=-1)

    def spread(self, values: Wholes) -> Wholes:
        if self.chosen is None:
            return values.reshape(self.shape)
        plane = np.zeros(self.shape, np.float32)
        plane.put(self.chosen, values)
        return plane


def around(plane: Wholes) -> Wholes:
    return np.asarray(np.floor(box(plane) * np.float32(1 / 8)))


def mean_clues(means: Wholes) -> Wholes:
    """Luma's slopes, its bump, their sum around the block, and the slopes of colour."""
    across, down = (np.abs(slope) for slope in slopes(means))
    clues = np.empty((FIRST_CLUES - 2, *means.shape[1:]), np.float32)
    clues[0], clues[1] = across[0], down[0]
    clues[2] = np.abs(9 * means[0] - box(means[0])).astype(np.int32) // 9
    clues[3] = around(clues[0] + clues[1] + clues[2])
    clues[4] = across[1] + down[1] + across[2] + down[2]
    return clues


def classes_for(spread: Wholes, steps: Wholes) -> Bytes:
    """`spread` is each value's expected size, with `WEIGHT_BITS` of fraction. It is used up."""
    logs = log2_bits(np.minimum(spread, LARGEST_EXACT, out=spread))
    logs -= log2_bits(steps) + ((2 * WEIGHT_BITS - CLASS_OF_ONE_STEP) << _HALF_OCTAVE_BITS)
    logs >>= _HALF_OCTAVE_BITS
    classes = logs.astype(np.int8).ravel()
    return np.minimum(np.maximum(classes, 0, out=classes), CLASSES - 1, out=classes).view(np.uint8)


class Clues:
    def __init__(self, bands: list[Band], blocks: Blocks, first: Wholes) -> None:
        self._blocks = blocks
        self._rows = np.empty((bands[-1].spread_weights.shape[1], first.shape[1]), np.float32)
        self._rows[1], self._rows[2:FIRST_CLUES] = 1, first
        self._count = FIRST_CLUES

    def activity_log(self, band: Band) -> Ints:
        return log_activity(np.minimum(band.activity_weights @ self._rows[1 : self._count], LARGEST_EXACT))

    def classes(self, band: Band, steps: Wholes) -> Bytes:
        self._rows[0] = steps
        return classes_for(band.spread_weights @ self._rows[: self._count], steps)

    def add(self, band: Band, amounts: Sparse) -> None:
        if self._count == len(self._rows):
            return
        sizes = self._rows[self._count : self._count + len(band.planes)]
        sizes.fill(0)
        sizes.ravel()[amounts.places] = np.abs(amounts.values)
        self._count += len(sizes) + 1
        self._rows[self._count - 1] = self._blocks.pick(around(self._blocks.spread(sizes.sum(0))))
