"""Finding the level at which a frame fills its budget."""

import math
from collections.abc import Callable

from frame_codecs.interface import CodedFrame
from frame_codecs.progressive.steps import BEST_LEVEL

# Near enough, as shares of the budget. The gate evens out the rest over the next frames.
_SMALLEST, _LARGEST = 0.85, 1.12
_MOST_TRIES = 4
# Levels that double a frame's size. A predicted frame grows faster, as ever more blocks join in.
_ALONE_DOUBLING_LEVELS, _PREDICTED_DOUBLING_LEVELS = 30, 16
# A predicted frame pays for a rise in level once, so the next one is small. Heeding all of that would pump.
_DAMPING = 0.6
_LARGEST_RISE = 28
# Frames over budget are redone and those under it are not, so lean upwards to fill it on average.
_EAGERNESS_LEVELS = 0.3


def fit(write: Callable[[int], CodedFrame], budget_bytes: int, level: int) -> tuple[CodedFrame, int]:
    """The best frame found from a first guess at its level, and the guess for the next frame."""
    lowest, highest, fitting = 0, BEST_LEVEL, None
    for attempt in range(1, 1 + _MOST_TRIES):
        frame = write(level)
        share = len(frame.data) / max(budget_bytes, 1)
        rise = -math.log2(share) * (_PREDICTED_DOUBLING_LEVELS if frame.predicted else _ALONE_DOUBLING_LEVELS)
        if share > _LARGEST:
            # Vectors and modes do not shrink with the level, so a miss calls for a longer stride.
            highest, rise = level - 1, rise * (attempt if frame.predicted else 1)
        elif share < _SMALLEST and not frame.predicted:
            lowest, fitting = level + 1, (frame, level)
        else:
            # What a predicted frame leaves unspent is not worth a second try: the next one sharpens it.
            return frame, _within(level + min(_DAMPING * rise + _EAGERNESS_LEVELS, _LARGEST_RISE), 0, highest)
        if lowest > highest:
            break
        level = _within(level + rise, lowest, highest)
    return fitting or (frame, level)


def level_after(level: int, budget_bytes: int, earlier_budget_bytes: int) -> int:
    """A guess that follows the budget before any frame has shown how far to."""
    doublings = math.log2(max(budget_bytes, 1) / max(earlier_budget_bytes, 1))
    return _within(level + _PREDICTED_DOUBLING_LEVELS * doublings, 0, BEST_LEVEL)


def _within(level: float, lowest: int, highest: int) -> int:
    return min(max(round(level), lowest), highest)
