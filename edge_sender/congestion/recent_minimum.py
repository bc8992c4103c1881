"""The least of recent readings."""

import math
from collections import deque


class RecentMinimum:
    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        # Rising in both time and value.
        self._candidates: deque[tuple[float, float]] = deque()

    @property
    def value(self) -> float:
        return self._candidates[0][1] if self._candidates else math.inf

    def add(self, value: float, time: float) -> None:
        while self._candidates and self._candidates[-1][1] >= value:
            self._candidates.pop()
        self._candidates.append((time, value))
        while self._candidates[0][0] < time - self._span_s:
            self._candidates.popleft()

    def keep_only_newest(self) -> None:
        while len(self._candidates) > 1:
            self._candidates.popleft()
