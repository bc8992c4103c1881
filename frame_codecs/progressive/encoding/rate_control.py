"""Rate control: finds the quantiser index at which a frame fills its budget. Every constant here is tuned."""

import math

from frame_codecs.interface import CodedFrame
from frame_codecs.progressive.encoding.writing import FrameWriter
from frame_codecs.progressive.layout import MAX_Q_INDEX

# A frame between these shares of its budget is near enough. The gate evens out the rest over the next frames.
_MIN_SHARE, _MAX_SHARE = 0.85, 1.12
_MAX_ATTEMPTS = 4
# The rise in the index that doubles a frame's size. An inter frame grows faster, as it codes more blocks.
_INTRA_DOUBLING, _INTER_DOUBLING = 30, 16
# An inter frame pays once for a rise in quality, so the next is small. Following that fully would oscillate.
_DAMPING = 0.6
_MAX_RISE = 28
# Frames over budget are coded again and frames under it are not, so this bias fills the budget on average.
_UPWARD_BIAS = 0.3


def fit_to_budget(write: FrameWriter, budget_bytes: int, q_index: int) -> tuple[CodedFrame, int]:
    """Returns the best frame found from a first guess at its index, and the guess for the next frame."""
    lowest, highest, within_budget = 0, MAX_Q_INDEX, None
    for attempt in range(1, 1 + _MAX_ATTEMPTS):
        frame = write(q_index)
        share = len(frame.data) / max(budget_bytes, 1)
        rise = -math.log2(share) * (_INTER_DOUBLING if frame.predicted else _INTRA_DOUBLING)
        if share > _MAX_SHARE:
            # Vectors and modes do not shrink with the index, so each miss calls for a longer stride.
            highest, rise = q_index - 1, rise * (attempt if frame.predicted else 1)
        elif share < _MIN_SHARE and not frame.predicted:
            lowest, within_budget = q_index + 1, (frame, q_index)
        else:
            # What an inter frame leaves unspent is not worth another attempt, as the next one refines it.
            return frame, _clamp(q_index + min(_DAMPING * rise + _UPWARD_BIAS, _MAX_RISE), 0, highest)
        if lowest > highest:
            break
        q_index = _clamp(q_index + rise, lowest, highest)
    return within_budget or (frame, q_index)


def q_index_after(q_index: int, budget_bytes: int, earlier_budget_bytes: int) -> int:
    """A guess that follows a change of budget at once, before any frame has been coded with it."""
    doublings = math.log2(max(budget_bytes, 1) / max(earlier_budget_bytes, 1))
    return _clamp(q_index + _INTER_DOUBLING * doublings, 0, MAX_Q_INDEX)


def _clamp(q_index: float, lowest: int, highest: int) -> int:
    return min(max(round(q_index), lowest), highest)
