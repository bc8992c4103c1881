"""The arithmetic of one direction: which step holds when, and how many bytes could have passed by then."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate


class Timeline:
    """Capacity as a running total of bytes: a slope for each step, or a stair for each opportunity."""

    def __init__(
        self,
        durations_s: Sequence[float],
        rates_bytes_per_s: Sequence[float],
        opportunities_s: Sequence[float],
        opportunity_bytes: int,
    ) -> None:
        self._rates = rates_bytes_per_s
        self._opportunities_s = opportunities_s
        self._opportunity_bytes = opportunity_bytes
        *self._starts_s, self._lap_s = accumulate(durations_s, initial=0.0)
        # An endless outage carries nothing, where infinity times zero would be no number.
        carried = (rate and rate * span for rate, span in zip(rates_bytes_per_s, durations_s, strict=True))
        *self._bytes_at_start, self._lap_bytes = accumulate(carried, initial=0.0)
        if opportunities_s:
            self._lap_bytes = len(opportunities_s) * opportunity_bytes

    def step_at(self, time_s: float) -> int:
        return bisect_right(self._starts_s, max(time_s, 0.0) % self._lap_s) - 1

    def bytes_by(self, time_s: float) -> float:
        """The capacity from time 0 until just before `time_s`."""
        laps, within_s = divmod(max(time_s, 0.0), self._lap_s)
        earlier = laps and laps * self._lap_bytes
        if self._opportunities_s:
            return earlier + bisect_left(self._opportunities_s, within_s) * self._opportunity_bytes
        step = bisect_right(self._starts_s, within_s) - 1
        return earlier + self._bytes_at_start[step] + (within_s - self._starts_s[step]) * self._rates[step]

    def time_of(self, total_bytes: float) -> float:
        """When the running total first reaches `total_bytes`, which is above 0. Infinite if never."""
        if not self._lap_bytes or (self._lap_s == math.inf and total_bytes > self._lap_bytes):
            return math.inf
        laps, within = divmod(total_bytes, self._lap_bytes)
        if within == 0:
            laps, within = laps - 1, self._lap_bytes
        earlier_s = laps and laps * self._lap_s
        if self._opportunities_s:
            return earlier_s + self._opportunities_s[math.ceil(within / self._opportunity_bytes) - 1]
        step = bisect_left(self._bytes_at_start, within) - 1
        return earlier_s + self._starts_s[step] + (within - self._bytes_at_start[step]) / self._rates[step]

    def gaps(self, end_s: float) -> Iterator[tuple[float, float]]:
        """The spells with no capacity, up to `end_s`."""
        idle_since_s = 0.0
        for start_s, stop_s in self._busy_spells(end_s):
            if start_s > idle_since_s + 1e-9:
                yield idle_since_s, start_s
            idle_since_s = stop_s
        if idle_since_s < end_s:
            yield idle_since_s, end_s

    def _busy_spells(self, end_s: float) -> Iterator[tuple[float, float]]:
        steps = zip(self._starts_s, [*self._starts_s[1:], self._lap_s], self._rates, strict=True)
        lap = [(at, at) for at in self._opportunities_s] or [(a, b) for a, b, rate in steps if rate]
        offset_s = 0.0
        while offset_s < end_s:
            yield from ((offset_s + a, offset_s + b) for a, b in lap if offset_s + a < end_s)
            offset_s += self._lap_s
