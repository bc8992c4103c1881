"""Which k of n were chosen, as one number: the choice's place in the dictionary order of all such choices."""

from collections.abc import Sequence
from math import comb

import numpy as np

from frame_codecs.interface import DamagedFrameError
from frame_codecs.range_coding import Ints, RangeReader, RangeWriter

_DIGIT_BITS = 16


def rank_of(chosen: Sequence[int], n: int) -> int:
    """`chosen` rises, and lies in range(n)."""
    k = len(chosen)
    return comb(n, k) - 1 - sum(comb(n - 1 - each, k - place) for place, each in enumerate(chosen))


def chosen_at(rank: int, k: int, n: int) -> list[int]:
    chosen, choices = [], comb(n, k)
    for candidate in range(n):
        if not k:
            break
        with_it = choices * k // (n - candidate)
        if rank < with_it:
            chosen.append(candidate)
            choices, k = with_it, k - 1
        else:
            rank, choices = rank - with_it, choices - with_it
    return chosen


def write_choice(writer: RangeWriter, chosen: Sequence[int], n: int, most: int) -> None:
    if not most:
        return
    writer.put_number(len(chosen), most + 1)
    limits, rank = _digit_limits(comb(n, len(chosen))), rank_of(chosen, n)
    digits = [rank >> _DIGIT_BITS * place & 2**_DIGIT_BITS - 1 for place in range(len(limits))]
    writer.put_uniform(np.array(digits, np.int32), limits)


def read_choice(reader: RangeReader, n: int, most: int) -> list[int]:
    k = reader.get_number(most + 1) if most else 0
    digits = reader.get_uniform(_digit_limits(comb(n, k))).tolist()
    rank = sum(digit << _DIGIT_BITS * place for place, digit in enumerate(digits))
    if rank >= comb(n, k):
        raise DamagedFrameError
    return chosen_at(rank, k, n)


def _digit_limits(count: int) -> Ints:
    """For a number below `count`, low digit first."""
    limits, largest = [], count - 1
    while largest:
        limits.append(min(largest + 1, 2**_DIGIT_BITS))
        largest >>= _DIGIT_BITS
    return np.array(limits, np.int32)
