"""Motion vectors in the bitstream: one for each 16x16 tile, down then across, in quarters of a pixel."""

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import Index, Ints
from tests.frame_codecs.progressive.reference.maps import (
    COMMON,
    IDLE,
    OTHER,
    MapHabit,
    passes,
    read_map,
)
from tests.frame_codecs.progressive.reference.values import ValueReader

TILE_PX = 16
PARTS_PER_PX = 4
LONGEST = 128 * PARTS_PER_PX

_STILL, _AS_EXPECTED, _GIVEN = range(3)
_KINDS = (IDLE, COMMON, OTHER)


def tile_shape(grid: tuple[int, int]) -> tuple[int, int]:
    return -(-grid[0] // 2), -(-grid[1] // 2)


def expected_vectors(field: Ints, neighbours: Index, usual: Ints) -> Ints:
    """The median of each tile's moving neighbours, or the frame's usual vector if it has none.

    `field` has a row for each tile, and a last row of zeros for outside the picture.
    """
    if not len(neighbours):
        return np.tile(usual, (neighbours.shape[1], 1))
    around = field[neighbours]
    moving = around.any(2, keepdims=True)
    ordered, count = np.sort(np.where(moving, around, LONGEST), 0), moving.sum(0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in ((count - 1) // 2, count // 2))
    return np.where(count[0], (low + high) >> 1, usual).astype(np.int32)


def read_vectors(
    reader: ValueReader, shape: tuple[int, int], before: MapHabit | None
) -> tuple[Ints, MapHabit]:
    habit = read_map(reader, np.zeros(shape, bool), _KINDS, before)
    kinds = habit.symbols.ravel()
    corrections = reader.get_alike(2 + 2 * int((kinds == _GIVEN).sum())).reshape(-1, 2)
    usual, corrections = corrections[0], corrections[1:]
    field = np.zeros((len(kinds) + 1, 2), np.int32)
    for cells, neighbours in passes(shape):
        found, given = expected_vectors(field, neighbours, usual), kinds[cells] == _GIVEN
        correction, corrections = np.split(corrections, [given.sum()])
        found[given] += correction
        field[cells] = found.clip(-LONGEST, LONGEST) * (kinds[cells] != _STILL)[:, None]
    return field[:-1].reshape(*shape, 2), habit
