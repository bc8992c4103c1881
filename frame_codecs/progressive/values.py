"""Whole numbers to symbols and back, given how large each is expected to be.

A number's *class* picks one of the model's tables, from the most peaked to the widest. Numbers are coded
class by class, which takes one call each. Class 0 is nearly all zeros, and most of a frame, so only the
places of its few other numbers are coded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError
from frame_codecs.progressive.arrays import Bytes, Index, Ints
from frame_codecs.progressive.range_coding import RangeReader, RangeWriter, distribution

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


def tokens_of(sizes: Ints) -> Ints:
    if not sizes.size or sizes.max() < PLAIN_SIZES:
        return sizes
    return (TOKEN_SIZES.searchsorted(sizes, "right") - 1).astype(np.int32)


class Tables:
    """One distribution of tokens for each class."""

    def __init__(self, weights: NDArray[np.integer]) -> None:
        self.distributions = [distribution(row) for row in weights]
        wide = weights.astype(np.int64)
        middles = TOKEN_SIZES + _TOKEN_SPANS // 2
        self.means = np.maximum.accumulate(MEAN_SCALE * (wide @ middles) // wide.sum(1))
        self._borders = (self.means[:-1] + self.means[1:]) // 2
        self.gap_class = int(self.class_for(_TYPICAL_GAP * MEAN_SCALE))

    def class_for(self, mean: int | NDArray[np.int64]) -> Index:
        return np.asarray(self._borders.searchsorted(mean))

    def stray_count_class(self, quiet_count: int) -> int:
        return int(self.class_for(quiet_count * int(self.means[0])))


def _by_class(classes: Bytes) -> tuple[Index, Index, list[tuple[int, int, int]]]:
    """The places outside class 0, the same sorted by class, and each class's stretch of that order."""
    loud = np.flatnonzero(classes != 0)
    loud_classes = classes.take(loud)
    order = loud_classes.argsort(kind="stable")
    starts = loud_classes.take(order).searchsorted(_EVERY_CLASS).tolist()
    stretches = [(c, starts[c], starts[c + 1]) for c in range(1, CLASSES) if starts[c] < starts[c + 1]]
    return loud, loud.take(order), stretches


def _gap_shift(quiet_count: int, stray_count: int) -> int:
    return (quiet_count // (stray_count + 1) // (_TYPICAL_GAP + 1)).bit_length()


class ValueWriter(RangeWriter):
    def __init__(self, tables: Tables) -> None:
        super().__init__()
        self._tables = tables

    def put_values(self, sparse: Sparse, classes: Bytes) -> None:
        """`sparse` must be in rising order of place."""
        loud, ordered, stretches = _by_class(classes)
        dense = np.zeros(len(classes), np.int32)
        dense[sparse.places] = sparse.values
        values = dense.take(ordered)
        tokens = tokens_of(np.abs(values))
        for table, start, end in stretches:
            self.put(tokens[start:end], self._tables.distributions[table])
        values = values.take(np.flatnonzero(values != 0))

        if quiet_count := len(classes) - len(loud):
            strays = np.flatnonzero(classes.take(sparse.places) == 0)
            self._put_sizes(np.array([len(strays)], np.int32), self._tables.stray_count_class(quiet_count))
            if len(strays):
                places = sparse.places[strays]
                self._put_places(places - loud.searchsorted(places), quiet_count)
                stray_values = sparse.values[strays]
                self.put(tokens_of(np.abs(stray_values)) - 1, self._tables.distributions[1])
                values = np.concatenate([values, stray_values])
        self._put_raw_parts(values)

    def put_alike(self, values: Ints) -> None:
        """Numbers of one class, which is sent first."""
        table = max(
            1, int(self._tables.class_for(MEAN_SCALE * int(np.abs(values).sum()) // max(values.size, 1)))
        )
        self.put_number(table - 1, CLASSES - 1)
        self.put(tokens_of(np.abs(values)), self._tables.distributions[table])
        self._put_raw_parts(values[values != 0])

    def _put_places(self, ranks: Index, quiet_count: int) -> None:
        gaps = (np.diff(ranks, prepend=-1) - 1).astype(np.int32)
        shift = _gap_shift(quiet_count, len(gaps))
        self._put_sizes(gaps >> shift, self._tables.gap_class)
        if shift:
            self.put_uniform(gaps % (1 << shift), np.full_like(gaps, 1 << shift))

    def _put_sizes(self, sizes: Ints, table: int) -> None:
        tokens = tokens_of(sizes)
        self.put(tokens, self._tables.distributions[table])
        if tokens is not sizes:
            large = tokens >= PLAIN_SIZES
            self.put_uniform((sizes - TOKEN_SIZES[tokens])[large], _TOKEN_SPANS[tokens[large]])

    def _put_raw_parts(self, values: Ints) -> None:
        """What the tokens of these non-zero numbers leave open: the lower bits, then the sign."""
        sizes = np.abs(values)
        tokens = tokens_of(sizes)
        self.put_uniform(2 * (sizes - TOKEN_SIZES.take(tokens)) + (values < 0), 2 * _TOKEN_SPANS.take(tokens))


class ValueReader(RangeReader):
    def __init__(self, data: bytes, tables: Tables) -> None:
        super().__init__(data)
        self._tables = tables

    def get_values(self, classes: Bytes) -> Sparse:
        loud, ordered, stretches = _by_class(classes)
        tokens = np.empty(len(ordered), np.int32)
        for table, start, end in stretches:
            tokens[start:end] = self.get(end - start, self._tables.distributions[table])
        found = np.flatnonzero(tokens != 0)
        places, tokens = ordered.take(found), tokens.take(found)

        quiet_count = len(classes) - len(loud)
        if quiet_count and (count := int(self._get_sizes(1, self._tables.stray_count_class(quiet_count))[0])):
            ranks = self._get_places(count, quiet_count)
            places = np.concatenate(
                [places, ranks + (loud - np.arange(len(loud))).searchsorted(ranks, "right")]
            )
            stray_tokens = np.minimum(
                self.get(count, self._tables.distributions[1]) + 1, len(TOKEN_SIZES) - 1
            )
            tokens = np.concatenate([tokens, stray_tokens])
        return Sparse(places, self._with_raw_parts(tokens))

    def get_alike(self, count: int) -> Ints:
        values = self.get(count, self._tables.distributions[1 + self.get_number(CLASSES - 1)])
        values[values != 0] = self._with_raw_parts(values[values != 0])
        return values

    def _get_places(self, count: int, quiet_count: int) -> Index:
        if count > quiet_count:
            raise CodecError("the frame is damaged")
        shift = _gap_shift(quiet_count, count)
        gaps = self._get_sizes(count, self._tables.gap_class).astype(np.intp) << shift
        if shift:
            gaps += self.get_uniform(np.full(count, 1 << shift, np.int32))
        ranks = np.cumsum(gaps + 1) - 1
        if ranks[-1] >= quiet_count:
            raise CodecError("the frame is damaged")
        return ranks

    def _get_sizes(self, count: int, table: int) -> Ints:
        sizes = self.get(count, self._tables.distributions[table])
        if (large := sizes >= PLAIN_SIZES).any():
            tokens = sizes[large]
            sizes[large] = TOKEN_SIZES[tokens] + self.get_uniform(_TOKEN_SPANS[tokens])
        return sizes

    def _with_raw_parts(self, tokens: Ints) -> Ints:
        raw = self.get_uniform(2 * _TOKEN_SPANS.take(tokens))
        values: Ints = (TOKEN_SIZES.take(tokens) + (raw >> 1)) * (1 - 2 * (raw & 1))
        return values
