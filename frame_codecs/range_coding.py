"""Symbols to bytes and back, such that a prefix of the bytes gives a prefix of the symbols."""

from collections.abc import Sequence
from typing import Any

import constriction
import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import DamagedFrameError

PROBABILITY_BITS = 24
# The decoder reads these in place of the bytes that a cut took away.
_PADDING = b"\xff"
_WORD_BYTES = 4
_WINDOW_BYTES = 8

_models = constriction.stream.model
_UNIFORM = _models.Uniform()
_WEIGHTED = _models.Categorical(perfect=False)

Distribution = Any
Ints = NDArray[np.int32]


def _shares(weights: NDArray[np.integer]) -> NDArray[np.float64]:
    """Frequencies in proportion to each row of `weights`, less the one that constriction adds to each.

    They sum to just what it rescales them to, so its floating-point steps change nothing.
    """
    spare = 2**PROBABILITY_BITS - weights.shape[-1]
    shares = weights.astype(np.int64) * spare // weights.sum(-1, keepdims=True)
    shares[..., 0] += spare - shares.sum(-1)
    return np.asarray(shares, np.float64)


def frequencies(weights: NDArray[np.integer]) -> NDArray[np.int64]:
    return _shares(weights).astype(np.int64) + 1


def distribution(weights: NDArray[np.integer]) -> Distribution:
    return _models.Categorical(_shares(weights), perfect=False)


class RangeWriter:
    def __init__(self) -> None:
        self._coder = constriction.stream.queue.RangeEncoder()
        self._marks: list[tuple[int, tuple[int, int]]] = []

    def put(self, symbols: Ints | int, model: Distribution) -> None:
        self._coder.encode(symbols, model)

    def put_uniform(self, symbols: Ints, limits: Ints) -> None:
        """Each symbol is one of `limit` equally likely values, and a limit is at least 2."""
        self._coder.encode(symbols, _UNIFORM, limits)

    def put_weighted(self, symbols: Ints, weights: NDArray[np.integer], rows: NDArray[np.intp]) -> None:
        """Each symbol has its own row of `weights`."""
        self._coder.encode(symbols, _WEIGHTED, _shares(weights).take(rows, 0))

    def put_number(self, number: int, limit: int) -> None:
        self._coder.encode(number, _models.Uniform(limit))

    def mark(self) -> None:
        """Note a place where the bytes may be cut."""
        self._marks.append(self._coder.pos())

    @property
    def size_bytes(self) -> int:
        """So far, to within a word."""
        return int(self._coder.pos()[0]) * _WORD_BYTES

    def finish(self) -> tuple[bytes, Sequence[int]]:
        """The bytes, and how many of them it takes to decode up to each mark."""
        data: bytes = self._coder.get_compressed().astype(">u4").tobytes() + bytes(_WINDOW_BYTES)
        ends = [_shortest_prefix(data, words * _WORD_BYTES, *interval) for words, interval in self._marks]
        return data, np.maximum.accumulate(ends).tolist()


def _shortest_prefix(data: bytes, start: int, lower: int, width: int) -> int:
    """Padding raises the coded number, which must stay inside the interval that the coder had reached."""
    window = int.from_bytes(data[start : start + _WINDOW_BYTES])
    room: int = width - (window - lower) % 256**_WINDOW_BYTES
    dropped = room.bit_length() // 8 + 1
    while dropped and ~window % 256**dropped >= room:
        dropped -= 1
    return start + max(_WINDOW_BYTES - dropped, 0)


class RangeReader:
    def __init__(self, data: bytes) -> None:
        padded = data + _PADDING * (-len(data) % _WORD_BYTES + 2 * _WINDOW_BYTES)
        self._coder = constriction.stream.queue.RangeDecoder(np.frombuffer(padded, ">u4").astype(np.uint32))

    def get(self, count: int, model: Distribution) -> Ints:
        return self._decode(model, count)

    def get_uniform(self, limits: Ints) -> Ints:
        return self._decode(_UNIFORM, limits)

    def get_weighted(self, weights: NDArray[np.integer], rows: NDArray[np.intp]) -> Ints:
        return self._decode(_WEIGHTED, _shares(weights).take(rows, 0))

    def get_number(self, limit: int) -> int:
        return int(self._decode(_models.Uniform(limit), 1)[0])

    def _decode(self, model: Distribution, count_or_parameters: int | NDArray[Any]) -> Ints:
        try:
            symbols: Ints = self._coder.decode(model, count_or_parameters)
        except AssertionError:
            raise DamagedFrameError from None
        return symbols
