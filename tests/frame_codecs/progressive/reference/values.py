"""Symbols to whole numbers, given how large each is expected to be.

A number's *class* picks one of the model's tables, from the most peaked to the widest. Numbers are coded
class by class, which takes one call each. Class 0 is nearly all zeros, and most of a frame, so only the
places of its few other numbers are coded.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import DamagedFrameError
from tests.frame_codecs.progressive.reference.arrays import (
    Bytes,
    Index,
    Ints,
    where,
)
from tests.frame_codecs.progressive.reference.range_decoder import RangeReader, distribution

CLASSES = 22
# A token is a size below 8 as it is, or the octave of a larger one, whose lower bits then follow raw.
PLAIN_SIZES = 8
TOKEN_SIZES = np.array([*range(PLAIN_SIZES), *(2**octave for octave in range(3, 22))], np.int32)
_TOKEN_SPANS = np.where(TOKEN_SIZES < PLAIN_SIZES, 1, TOKEN_SIZES).astype(np.int32)
# Mean sizes are kept in this many parts of one.
MEAN_SCALE = 4096
# Gaps between class 0's numbers are shifted right until about this much is left of them.
_TYPICAL_GAP = 3
_EVERY_CLASS = np.arange(CLASSES + 1, dtype=np.uint8)


class Sparse(NamedTuple):
    """The numbers that are not zero, and their places in a flat array."""

    places: Index
    values: Ints


class Tables:
    """One distribution of tokens for each class."""

    def __init__(self, weights: NDArray[np.integer]) -> None:
        self.distributions = [distribution(row) for row in weights]
        wide = weights.astype(np.int64)
        middles = TOKEN_SIZES + _TOKEN_SPANS // 2
        self.means = np.maximum.accumulate(MEAN_SCALE * (wide @ middles) // wide.sum(1))
        self.borders: list[int] = ((self.means[:-1] + self.means[1:]) // 2).tolist()
        self.gap_class = self.class_for(_TYPICAL_GAP * MEAN_SCALE)

    def class_for(self, mean: int) -> int:
        return bisect_left(self.borders, mean)

    def stray_count_class(self, quiet_count: int) -> int:
        return self.class_for(quiet_count * int(self.means[0]))


def _by_class(classes: Bytes) -> tuple[Index, Index, list[tuple[int, int, int]]]:
    """The places outside class 0, the same sorted by class, and each class's stretch of that order."""
    loud = where(classes != 0)
    loud_classes = classes.take(loud)
    order = loud_classes.argsort(kind="stable")
    starts = loud_classes.take(order).searchsorted(_EVERY_CLASS).tolist()
    stretches = [(c, starts[c], starts[c + 1]) for c in range(1, CLASSES) if starts[c] < starts[c + 1]]
    return loud, loud.take(order), stretches


def _gap_shift(quiet_count: int, stray_count: int) -> int:
    return (quiet_count // (stray_count + 1) // (_TYPICAL_GAP + 1)).bit_length() or 1


class ValueReader(RangeReader):
    def __init__(self, data: bytes, tables: Tables) -> None:
        super().__init__(data)
        self._tables = tables

    def get_values(self, classes: Bytes) -> Sparse:
        loud, ordered, stretches = _by_class(classes)
        dense = np.zeros(len(classes), np.uint8)
        if stretches:
            tables = self._tables.distributions
            dense[ordered] = np.concatenate([self.get(end - start, tables[c]) for c, start, end in stretches])

        quiet_count = len(classes) - len(loud)
        if quiet_count and (count := self._get_size(self._tables.stray_count_class(quiet_count))):
            ranks = self._get_places(count, quiet_count)
            places = ranks + (loud - np.arange(len(loud))).searchsorted(ranks, "right")
            dense[places] = np.minimum(
                self.get(count, self._tables.distributions[1]) + 1, len(TOKEN_SIZES) - 1
            )
        places = where(dense != 0)
        return Sparse(places, self._with_raw_parts(dense.take(places)))

    def get_alike(self, count: int) -> Ints:
        values = self.get(count, self._tables.distributions[1 + self.get_number(CLASSES - 1)])
        values[values != 0] = self._with_raw_parts(values[values != 0])
        return values

    def _get_size(self, table: int) -> int:
        (token,) = self.get(1, self._tables.distributions[table])
        return int(TOKEN_SIZES[token] + (self.get_number(_TOKEN_SPANS[token]) if token >= PLAIN_SIZES else 0))

    def _get_places(self, count: int, quiet_count: int) -> Index:
        if count > quiet_count:
            raise DamagedFrameError
        shift = _gap_shift(quiet_count, count)
        tokens = self.get(count, self._tables.distributions[self._tables.gap_class])
        least = TOKEN_SIZES.take(tokens).astype(np.intp) << shift
        if least.sum() >= quiet_count:
            raise DamagedFrameError
        ranks: Index = (least + self.get_uniform(_TOKEN_SPANS.take(tokens) << shift) + 1).cumsum() - 1
        if ranks[-1] >= quiet_count:
            raise DamagedFrameError
        return ranks

    def _with_raw_parts(self, tokens: Ints | Bytes) -> Ints:
        raw = self.get_uniform(2 * _TOKEN_SPANS.take(tokens))
        values: Ints = (TOKEN_SIZES.take(tokens) + (raw >> 1)) * (1 - 2 * (raw & 1))
        return values
