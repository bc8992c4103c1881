"""The range decoder of docs/bitstream.md, in Python's own integers."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from frame_codecs.interface import DamagedFrameError

TOTAL = 2**24


def distribution(weights):
    """Cumulative frequencies."""
    weights = weights.tolist()
    frequencies = [weight * (TOTAL - len(weights)) // sum(weights) + 1 for weight in weights]
    frequencies[0] += TOTAL - sum(frequencies)
    return [0, *accumulate(frequencies)]


class RangeReader:
    def __init__(self, data):
        self._data, self._next_byte = data, 0
        self._offset, self._width = self._word() << 32 | self._word(), 2**64 - 1

    def get(self, count, cdf):
        return np.array([self._symbol(cdf) for _ in range(count)], np.int32)

    def get_weighted(self, weights, rows):
        cdfs = {row: distribution(weights[row]) for row in set(rows.tolist())}
        return np.array([self._symbol(cdfs[row]) for row in rows.tolist()], np.int32)

    def get_uniform(self, limits):
        return np.array([self.get_number(limit) for limit in limits.tolist()], np.int32)

    def get_number(self, limit):
        each, last = TOTAL // int(limit), int(limit) - 1
        number = min(self._quantile() // each, last)
        self._narrow(number * each, TOTAL if number == last else (number + 1) * each)
        return number

    def _symbol(self, cdf):
        symbol = bisect_right(cdf, self._quantile()) - 1
        self._narrow(cdf[symbol], cdf[symbol + 1])
        return symbol

    def _quantile(self):
        if (quantile := self._offset // (self._width >> 24)) >= TOTAL:
            raise DamagedFrameError
        return quantile

    def _narrow(self, low, high):
        scale = self._width >> 24
        self._offset, self._width = self._offset - scale * low, scale * (high - low)
        if self._width < 2**32:
            self._offset, self._width = self._offset << 32 | self._word(), self._width << 32

    def _word(self):
        self._next_byte += 4
        return int.from_bytes(self._data[self._next_byte - 4 : self._next_byte].ljust(4, b"\xff"))
