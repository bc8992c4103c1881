"""Finding the level at which a frame fills its budget."""

import math
from collections.abc import Callable

from frame_codecs.interface import CodedFrame
from frame_codecs.progressive.steps import BEST_LEVEL

# Near enough, as shares of the budget. The gate evens out the rest over the next frames.
_SMALLEST, _LARGEST = 0.85, 1.08
_AIM = 0.97
_MOST_TRIES = 4
# Levels that double a frame's size. A predicted frame grows faster, as ever more blocks join in.
_LEVELS_PER_DOUBLING = {False: 32, True: 20}
_LARGEST_RISE = 24


def fit(write: Callable[[int], CodedFrame], budget_bytes: int, level: int) -> tuple[CodedFrame, int]:
    """The best frame found from a first guess at its level, and the guess for the next frame."""
    budget_bytes = max(budget_bytes, 1)
    under: tuple[int, CodedFrame] | None = None
    over: tuple[int, CodedFrame] | None = None
    for _ in range(_MOST_TRIES):
        frame = write(level)
        share = len(frame.data) / budget_bytes
        if share > _LARGEST:
            over = level, frame
        else:
            under = level, frame
        change = _LEVELS_PER_DOUBLING[frame.predicted] * math.log2(_AIM / share)
        if _SMALLEST <= share <= _LARGEST:
            return frame, _limited(level + change / 2)
        if under and over:
            low, high = (math.log2(len(tried.data)) for _, tried in (under, over))
            following = _limited(
                under[0] + (over[0] - under[0]) * (math.log2(_AIM * budget_bytes) - low) / (high - low)
            )
        elif frame.predicted and under:
            # What is saved now is not lost: the next frame sharpens this one.
            return frame, _limited(level + min(change, _LARGEST_RISE))
        else:
            following = _limited(level + change)
        if following in [tried[0] for tried in (under, over) if tried]:
            break
        level = following
    level, frame = under or (level, frame)
    return frame, level


def _limited(level: float) -> int:
    return min(max(round(level), 0), BEST_LEVEL)
