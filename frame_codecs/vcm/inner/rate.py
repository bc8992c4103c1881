"""Finding the QP that meets each frame's budget. These frames cannot be cut, so a large one is redone."""

import math
from collections.abc import Callable

from frame_codecs.h26x import COARSEST_QP

QP_PER_DOUBLING = 6
# Anything finer than the last would fill a good link, and tell a detector nothing more.
_FIRST_QP, _FINEST_QP = 36, 16
# A frame this far over its budget is written again. The gate takes a smaller overrun from the next ones.
_MOST_OVERRUN, _MOST_TRIES = 1.6, 3
# A new QP costs a new encoder, so it holds for some frames, and for as long as they use this share.
_HOLD_FRAMES, _FAIR_USE = 3, (0.7, 1.1)
# A finer predicted frame also pays to sharpen all that stands still, so the QP falls gently.
_FALL_SHARE, _MOST_FALL_QP = 0.25, 3


class RateControl:
    def __init__(self) -> None:
        self.qp = _FIRST_QP
        # The share of its budget that each frame at this QP used.
        self._uses: list[float] = []
        # How far the QP has just fallen, and how far it may next time.
        self._fall_qp, self._most_fall_qp = 0, _MOST_FALL_QP

    def fitted(self, write: Callable[[int], bytes], budget_bytes: int, is_alone: bool) -> bytes:
        for tries_left in reversed(range(_MOST_TRIES)):
            data = write(self.qp)
            use = len(data) / max(budget_bytes, 1)
            if use <= _MOST_OVERRUN or self.qp == COARSEST_QP or not tries_left:
                break
            if self._fall_qp:
                # Sharpening was too dear, and the QP before was good enough.
                self._most_fall_qp = 1
            self._move(self._fall_qp or _qp_for(use))
        if is_alone:
            self._move(_qp_for(use))
        else:
            self._follow(use)
        return data

    def _follow(self, use: float) -> None:
        if self._fall_qp and use < 1:
            self._most_fall_qp = _MOST_FALL_QP
        self._uses, self._fall_qp = [*self._uses, use][-_HOLD_FRAMES:], 0
        mean_use = sum(self._uses) / _HOLD_FRAMES
        if mean_use > _FAIR_USE[1]:
            self._move(max(_qp_for(mean_use), 1))
        elif mean_use < _FAIR_USE[0] and len(self._uses) == _HOLD_FRAMES:
            fall_qp = min(
                max(round(-_FALL_SHARE * _qp_for(mean_use)), 1), self._most_fall_qp, self.qp - _FINEST_QP
            )
            self._move(-fall_qp)
            self._fall_qp = fall_qp

    def _move(self, by_qp: float) -> None:
        self.qp = min(max(round(self.qp + by_qp), _FINEST_QP), COARSEST_QP)
        self._uses, self._fall_qp = [], 0


def _qp_for(use: float) -> float:
    """The change that would bring this use of the budget to 1."""
    return QP_PER_DOUBLING * math.log2(use)
