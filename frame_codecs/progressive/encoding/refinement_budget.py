"""Spreads the refinement of a still scene over frames, so that it takes only the bytes that are left over."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.native import Bytes
from frame_codecs.progressive.layout import Mode

# These constants are tuned.
# Refinement keeps this share of a budget even when motion could use it all, or trails would never clear.
_MIN_SHARE = 0.3
# A message costs 78 bytes on the wire, so refinement alone waits until it saves this many squared steps: in
# one block, or on average over the picture.
_WORTH_A_MESSAGE, _WORTH_A_MESSAGE_PER_BLOCK = 60, 0.3
_VECTOR_BITS_PER_BLOCK = 1.2
# A frame with fewer estimated bits than this says little about how good the estimate is.
_MIN_CALIBRATION_BITS = 200


class ModeDecision(NamedTuple):
    modes: Bytes
    # For each block, what its mode saves in squared steps and roughly how many bits it takes. 0 if skipped.
    savings: NDArray[np.float32]
    bits: NDArray[np.float32]
    # The frame's cost with prediction, as a share of its cost without.
    cost_share: float


def _is_worth_a_message(savings: NDArray[np.float32]) -> bool:
    return bool(savings.mean() > _WORTH_A_MESSAGE_PER_BLOCK or savings.max() > _WORTH_A_MESSAGE)


class RefinementBudget:
    def __init__(self) -> None:
        self._bytes_per_estimated_bit = 1 / 8
        self._estimate_bits = 0.0

    def modes_within(self, decision: ModeDecision, moved_blocks: int, budget_bytes: int) -> Bytes:
        """The decision's modes, less the refinement that can best wait."""
        refined = np.flatnonzero(decision.modes == Mode.REFINE.value)
        refined_bits = decision.bits[refined]
        needed_bits = float(decision.bits.sum() - refined_bits.sum()) + _VECTOR_BITS_PER_BLOCK * moved_blocks
        if needed_bits < 1 and not _is_worth_a_message(decision.savings):
            self._estimate_bits = 0
            return np.zeros_like(decision.modes)
        budget_bits = budget_bytes / self._bytes_per_estimated_bit
        room_bits = max(budget_bits - needed_bits, _MIN_SHARE * budget_bits)
        best_first = np.argsort(-decision.savings[refined] / refined_bits)
        served = 1 + refined_bits[best_first].cumsum().searchsorted(room_bits)
        self._estimate_bits = needed_bits + float(refined_bits[best_first[:served]].sum())
        modes = decision.modes.copy()
        modes.put(refined[best_first[served:]], Mode.SKIP)
        return modes

    def on_frame_written(self, size_bytes: int) -> None:
        """Calibrates the estimate by what the last modes really came to."""
        if self._estimate_bits > _MIN_CALIBRATION_BITS:
            self._bytes_per_estimated_bit += (
                size_bytes / self._estimate_bits - self._bytes_per_estimated_bit
            ) / 2
