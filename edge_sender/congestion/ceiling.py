"""A rate that the link has lately shown to be its limit. It holds for a while, then lifts ever faster."""

import math

# It has risen by a tenth after the hold, and by one and a half times after twice the hold.
RISE, RISE_POWER = 0.1, 4


class Ceiling:
    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._rate = self._set_at = math.inf

    def rate(self, now: float) -> float:
        return self._rate * (1 + RISE * (max(now - self._set_at, 0) / self._hold_s) ** RISE_POWER)

    def set(self, rate: float, now: float) -> None:
        self._rate, self._set_at = rate, now

    def lift(self) -> None:
        self._rate = math.inf
