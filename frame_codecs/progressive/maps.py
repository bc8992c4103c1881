"""A grid of small symbols, such as block modes, coded from each cell's neighbours and from the frame before.

Cells go in four interleaved passes rather than row by row, so that a whole pass is one array operation.
Symbol 0 means that nothing happens in a cell. The last symbol is one family of events, and the rest another.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.progressive.arrays import Bytes, Index, Ints, Mask, box
from frame_codecs.progressive.range_coding import RangeReader, RangeWriter

Counts = NDArray[np.int64]

_DIAGONAL = ((-1, -1), (-1, 1), (1, -1), (1, 1))
_STRAIGHT = ((-1, 0), (0, -1), (0, 1), (1, 0))
# Each pass: the row and column it starts at, and where its cells have known neighbours.
_PASSES = (((0, 0), ()), ((1, 1), _DIAGONAL), ((0, 1), _STRAIGHT), ((1, 0), _STRAIGHT))
# Four neighbours sum to (those of the common family) + 5 * (those of the last).
_LAST_FAMILY = 5
_NEIGHBOURHOODS = 4 * _LAST_FAMILY + 1
# A context is: flagged or not, the cell's past (idle, near an event, common family, last), pass, neighbours.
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
def _prior(alphabet: int) -> Counts:
    """Before any counts, expect a cell to do as its past and its neighbours do."""
    _, past, step, around = np.indices(_CONTEXT_SHAPE).reshape(4, -1)
    last, common = np.divmod(around, _LAST_FAMILY)
    idle = np.where(step == 0, 1, np.maximum(4 - common - last, 0))
    prior = np.empty((len(past), alphabet), np.int64)
    prior[:, 0] = 8 + 12 * idle**2 + 48 * (past == 0)
    prior[:, 1:-1] = ((4 + 12 * common**2 + 24 * (past == 2)) // (alphabet - 2))[:, None]
    prior[:, -1] = 4 + 12 * last**2 + 24 * (past == 3)
    return prior


def _walk(
    flagged: Mask, alphabet: int, before: MapHabit | None, exchange: Callable[[Index, Counts, Index], Ints]
) -> MapHabit:
    prior = _prior(alphabet)
    families = np.array([0, *[1] * (alphabet - 2), _LAST_FAMILY], np.intp)
    situations, counts = 4 * flagged.ravel(), np.zeros_like(prior)
    if before is not None:
        near_event = box((before.symbols != 0).astype(np.float32)) > 0
        situations += (
            near_event.astype(np.intp) + (before.symbols != 0) + (before.symbols == alphabet - 1)
        ).ravel()
        counts = before.counts * ((1 << _FORGET_SHIFT) - 1) >> _FORGET_SHIFT

    symbols = np.zeros(flagged.size + 1, np.uint8)
    for step, (cells, neighbours) in enumerate(passes(flagged.shape)):
        around = families.take(symbols.take(neighbours)).sum(0)
        contexts = (3 * situations.take(cells) + min(step, 2)) * _NEIGHBOURHOODS + around
        symbols[cells] = found = exchange(cells, prior + counts, contexts)
        counts += _COUNT_SCALE * np.bincount(contexts * alphabet + found, minlength=counts.size).reshape(
            prior.shape
        )
    return MapHabit(symbols[:-1].reshape(flagged.shape), counts)


def write_map(
    writer: RangeWriter, symbols: Bytes, flagged: Mask, alphabet: int, before: MapHabit | None
) -> MapHabit:
    """`flagged` marks cells that both ends know to be special."""

    def put(cells: Index, weights: Counts, contexts: Index) -> Ints:
        chosen = symbols.take(cells).astype(np.int32)
        writer.put_weighted(chosen, weights, contexts)
        return chosen

    return _walk(flagged, alphabet, before, put)


def read_map(reader: RangeReader, flagged: Mask, alphabet: int, before: MapHabit | None) -> MapHabit:
    return _walk(
        flagged, alphabet, before, lambda _, weights, contexts: reader.get_weighted(weights, contexts)
    )
