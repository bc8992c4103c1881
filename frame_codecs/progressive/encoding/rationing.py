"""Spreading the sharpening of a still scene over frames, so that it takes just the room that is left."""

import numpy as np

from frame_codecs.progressive.arrays import Bytes
from frame_codecs.progressive.encoding.modes import Choice
from frame_codecs.progressive.predicted import Mode

# Sharpening keeps this share of a budget even when motion could use it all, or trails would never clear.
_LEAST_SHARE = 0.3
# A message costs 78 bytes on the wire, so sharpening alone waits until it saves this many squared steps:
# in one block, or on average over the picture.
_WORTH_A_MESSAGE, _WORTH_A_MESSAGE_PER_BLOCK = 60, 0.3
_VECTOR_BITS_PER_BLOCK = 1.2
# Too few bits say little of how well they were estimated.
_TELLING_BITS = 200


def _worth_a_message(choice: Choice) -> bool:
    widely = choice.savings.sum() > _WORTH_A_MESSAGE_PER_BLOCK * choice.modes.size
    return bool(widely or choice.savings.max(initial=0) > _WORTH_A_MESSAGE)


class Rationing:
    def __init__(self) -> None:
        self._bytes_per_bit = 1 / 8
        self._estimate_bits = 0.0

    def modes_within(self, choice: Choice, moved_blocks: int, budget_bytes: int) -> Bytes:
        """The choice's modes, less the sharpening that can best wait."""
        sharpened = choice.modes.take(choice.blocks) == Mode.SHARPEN
        needed_bits = float(choice.bits[~sharpened].sum()) + _VECTOR_BITS_PER_BLOCK * moved_blocks
        if not needed_bits and not _worth_a_message(choice):
            self._estimate_bits = 0
            return np.zeros_like(choice.modes)
        budget_bits = budget_bytes / self._bytes_per_bit
        queue = np.flatnonzero(sharpened)[np.argsort(-(choice.savings / choice.bits)[sharpened])]
        room_bits = max(budget_bits - needed_bits, _LEAST_SHARE * budget_bits)
        served, waiting = np.split(queue, [1 + choice.bits[queue].cumsum().searchsorted(room_bits)])
        self._estimate_bits = needed_bits + float(choice.bits[served].sum())
        modes = choice.modes.copy()
        modes.put(choice.blocks[waiting], Mode.SKIP)
        return modes

    def learn(self, size_bytes: int) -> None:
        """What the last modes really came to."""
        if self._estimate_bits > _TELLING_BITS:
            self._bytes_per_bit += (size_bytes / self._estimate_bits - self._bytes_per_bit) / 2
