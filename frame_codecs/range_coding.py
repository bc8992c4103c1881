"""The range coder, for codecs written in Python. A prefix of its bytes decodes to a prefix of its symbols."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import DamagedFrameError
from frame_codecs.native import core

Ints = NDArray[np.int32]
# Cumulative frequencies, from 0 to CDF_TOTAL.
Distribution = NDArray[np.uint32]

CDF_TOTAL = 2**24
_MAX_SYMBOL_BYTES, _MAX_FLUSH_BYTES = 4, 12


def distribution(weights: NDArray[np.integer]) -> Distribution:
    """Every symbol gets a frequency of at least 1, in proportion to its weight. Symbol 0 takes the rest."""
    frequencies = weights.astype(np.int64) * (CDF_TOTAL - len(weights)) // weights.sum() + 1
    frequencies[0] += CDF_TOTAL - frequencies.sum()
    return np.append(0, frequencies.cumsum()).astype(np.uint32)


def _as_ints(numbers: NDArray[np.integer] | int) -> Ints:
    return np.ascontiguousarray(numbers, np.int32)


class RangeWriter:
    def __init__(self) -> None:
        # The interval's lower end, its width, and the count of bytes written.
        self._interval = np.array([0, 2**64 - 1, 0], np.uint64)
        self._bytes = bytearray()
        self._marks: list[NDArray[np.uint64]] = []

    def put(self, symbols: Ints | int, model: Distribution) -> None:
        batch = _as_ints(symbols)
        core.write_symbols(batch, model, self._interval, self._with_room_for(batch.size))

    def put_uniform(self, symbols: Ints | int, limits: Ints | int) -> None:
        """Each symbol is one of `limit` equally likely values."""
        batch = _as_ints(symbols)
        core.write_uniform(batch, _as_ints(limits), self._interval, self._with_room_for(batch.size))

    def put_number(self, number: int, limit: int) -> None:
        self.put_uniform(number, limit)

    def mark(self) -> None:
        """Notes a place where the bytes may be cut."""
        self._marks.append(self._interval.copy())

    @property
    def size_bytes(self) -> int:
        """The size so far, to within four bytes."""
        return int(self._interval[2])

    def finish(self) -> tuple[bytes, Sequence[int]]:
        """The bytes, and how many of them it takes to decode up to each mark. Writing may then go on."""
        marks = np.array(self._marks, np.uint64)
        data, ends = core.finish_writing(marks, self._interval, self._with_room_for(0).copy())
        return data, np.frombuffer(ends, np.int32).tolist()

    def _with_room_for(self, symbol_count: int) -> bytearray:
        needed_bytes = self.size_bytes + _MAX_SYMBOL_BYTES * symbol_count + _MAX_FLUSH_BYTES
        self._bytes += bytes(max(needed_bytes - len(self._bytes), 0))
        return self._bytes


class RangeReader:
    """Its methods raise DamagedFrameError on bytes that no writer produces."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, np.zeros(3, np.uint64)

    def get(self, count: int, model: Distribution) -> Ints:
        return self._read(core.read_symbols, count, model)

    def get_uniform(self, limits: Ints | int) -> Ints:
        batch = _as_ints(limits)
        return self._read(core.read_uniform, batch.size, batch)

    def get_number(self, limit: int) -> int:
        return int(self.get_uniform(limit)[0])

    def _read(self, read: Callable[..., None], count: int, parameters: Ints | Distribution) -> Ints:
        symbols = np.empty(count, np.int32)
        try:
            read(symbols, parameters, self._position, self._data)
        except core.DamagedInputError:
            raise DamagedFrameError from None
        return symbols
