"""A grid of small symbols, such as block modes, coded from each cell's neighbours and from the frame before.

Cells go in four interleaved passes rather than row by row, so that a whole pass is one array operation.
An alphabet gives each symbol a family: nothing happens in the cell, or one of two sorts of thing does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tests.frame_codecs.progressive.reference.arrays import Bytes, Index, Ints, Mask, box
from tests.frame_codecs.progressive.reference.range_decoder import RangeReader

Counts = NDArray[np.int64]
Alphabet = tuple[int, ...]

_DIAGONAL = ((-1, -1), (-1, 1), (1, -1), (1, 1))
_STRAIGHT = ((-1, 0), (0, -1), (0, 1), (1, 0))
# Each pass: the row and column it starts at, and where its cells have known neighbours.
_PASSES = (((0, 0), ()), ((1, 1), _DIAGONAL), ((0, 1), _STRAIGHT), ((1, 0), _STRAIGHT))
# The sum of four neighbours' families tells how many there are of each.
IDLE, COMMON, OTHER = 0, 1, 5
_NEIGHBOURHOODS = 4 * OTHER + 1
# A context is: flagged or not, the cell's past (idle, near an event, common, other), pass, neighbours.
_CONTEXT_SHAPE = (2, 4, 3, _NEIGHBOURHOODS)
_COUNT_SCALE = 64
_FORGET_SHIFT = 4


class Pass(NamedTuple):
    cells: Index
    # A row for each neighbour. One past the last cell stands for outside the grid.
    neighbours: Index


@dataclass(frozen=True, eq=False)
class MapHabit:
    symbols: Bytes
    counts: Counts


@lru_cache(maxsize=16)
def passes(shape: tuple[int, int]) -> list[Pass]:
    height, width = shape
    index = np.pad(np.arange(height * width).reshape(shape), 1, constant_values=height * width)

    def cells(top: int, left: int, down: int = 0, across: int = 0) -> Index:
        return index[1 + down :, 1 + across :][top:height:2, left:width:2].ravel()

    return [
        Pass(
            cells(*start),
            np.array([cells(*start, *at) for at in around], np.intp).reshape(len(around), len(cells(*start))),
        )
        for start, around in _PASSES
    ]


@cache
def _prior(alphabet: Alphabet) -> Counts:
    """Before any counts, expect a cell to do as its past and its neighbours do."""
    _, past, step, around = np.indices(_CONTEXT_SHAPE).reshape(4, -1)
    other, common = np.divmod(around, OTHER)
    idle = np.where(step == 0, 1, np.maximum(4 - common - other, 0))
    weights = {
        IDLE: 8 + 12 * idle**2 + 48 * (past == 0),
        COMMON: 4 + 12 * common**2 + 24 * (past == 2),
        OTHER: 4 + 12 * other**2 + 24 * (past == 3),
    }
    return np.stack([weights[family] // alphabet.count(family) for family in alphabet], 1)


def _walk(
    flagged: Mask,
    alphabet: Alphabet,
    before: MapHabit | None,
    exchange: Callable[[Index, Counts, Index], Ints],
) -> MapHabit:
    prior = _prior(alphabet)
    families = np.array(alphabet, np.intp)
    situations, counts = 4 * flagged.ravel(), np.zeros_like(prior)
    if before is not None:
        past = families.take(before.symbols)
        near_event = box(past.astype(np.float32)) > 0
        situations += (near_event.astype(np.intp) + (past != IDLE) + (past == OTHER)).ravel()
        counts = before.counts * ((1 << _FORGET_SHIFT) - 1) >> _FORGET_SHIFT

    symbols = np.zeros(flagged.size + 1, np.uint8)
    for step, (cells, neighbours) in enumerate(passes(flagged.shape)):
        around = families.take(symbols.take(neighbours)).sum(0)
        contexts = (3 * situations.take(cells) + min(step, 2)) * _NEIGHBOURHOODS + around
        symbols[cells] = found = exchange(cells, prior + counts, contexts)
        counts += _COUNT_SCALE * np.bincount(contexts * len(alphabet) + found, minlength=counts.size).reshape(
            prior.shape
        )
    return MapHabit(symbols[:-1].reshape(flagged.shape), counts)


def read_map(reader: RangeReader, flagged: Mask, alphabet: Alphabet, before: MapHabit | None) -> MapHabit:
    return _walk(
        flagged, alphabet, before, lambda _, weights, contexts: reader.get_weighted(weights, contexts)
    )
