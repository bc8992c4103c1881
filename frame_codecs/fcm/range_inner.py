"""Our own inner codec: each code is rounded to whole steps, and range-coded by its class's table."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from frame_codecs.fcm.conversion import CODES_PER_STEP, MOST_STEPS, ZERO_CODE
from frame_codecs.range_coding import Distribution, Ints, RangeReader, RangeWriter, distribution

SYMBOL_COUNT = 2 * MOST_STEPS + 1


class RangeInner:
    """It keeps nothing between layers, so one serves every frame, at either end."""

    def __init__(self, counts: Ints) -> None:
        """`counts` is how often each symbol came in each class."""
        self._distributions = [distribution(row) for row in counts]
        shares = counts / counts.sum(1, keepdims=True)
        self.usual_bits = -(shares * np.log2(shares)).sum(1)

    def write(self, writer: RangeWriter, codes: Ints, classes: Ints) -> None:
        symbols = symbols_of(codes)
        for members, table in self._by_class(classes):
            writer.put(symbols[members], table)

    def read(self, reader: RangeReader, classes: Ints) -> Ints:
        symbols = np.empty_like(classes)
        for members, table in self._by_class(classes):
            symbols[members] = reader.get(len(members), table)
        return np.asarray(ZERO_CODE + CODES_PER_STEP * (symbols - MOST_STEPS), np.int32)

    def _by_class(self, classes: Ints) -> Iterator[tuple[NDArray[np.intp], Distribution]]:
        for each in np.flatnonzero(np.bincount(classes)):
            yield np.flatnonzero(classes == each), self._distributions[each]


def symbols_of(codes: Ints) -> Ints:
    """Half a step rounds towards zero, which saves more in bits than it costs in error."""
    signed = codes - ZERO_CODE
    steps = np.sign(signed) * ((np.abs(signed) + CODES_PER_STEP // 2 - 1) // CODES_PER_STEP)
    return np.asarray(MOST_STEPS + steps, np.int32)
