"""What the last few arrivals say of the bottleneck: how fast and how evenly it serves us, and its queue.

A packet's wait has two parts. It is *behind* until our packet before it is through, and then the link is
*busy* with it. Bytes over busy time is the link's rate even while it is not full, and our share when it is.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

RATE_SPAN_S = 0.25
LEAST_SAMPLES = 3
# A queue counts as standing only if every packet met it for this long.
STANDING_SPAN_S = 0.07
# A packet hesitates once the link has had time for two like it.
HESITATION_PACKETS = 2
# The longest hesitation of each spell is kept, and their median taken: one fall in rate is not unevenness.
SPELL_S, SPELLS = 0.5, 5
LONGEST_JITTER_S, JITTER_WEIGHT = 0.015, 0.35
# Arrival times are no finer than this.
RESOLUTION_S = 1e-4


class _Sample(NamedTuple):
    arrived_at: float
    wire_bytes: int
    behind_s: float
    busy_s: float


class Readings:
    def __init__(self) -> None:
        self.served_rate = math.inf
        self.queue_s = 0.0
        # How long the link now and then serves nothing, as a cell does between its grants.
        self.hesitation_s = 0.0
        # How long it usually seems busy with a packet too small to take any time.
        self.jitter_s = 0.0
        self._samples: deque[_Sample] = deque()
        self._last_arrival = self._spell_ends_at = -math.inf
        self._hesitations_s = deque([0.0] * SPELLS, maxlen=SPELLS)

    def busy_s(self, arrived_at: float, wait_s: float) -> float:
        return max(min(wait_s, arrived_at - self._last_arrival), RESOLUTION_S)

    def add(self, arrived_at: float, wire_bytes: int, wait_s: float, is_sounding: bool) -> None:
        busy_s = self.busy_s(arrived_at, wait_s)
        self._last_arrival = max(self._last_arrival, arrived_at)
        needed_s = wire_bytes / self.served_rate
        self._note_hesitation(busy_s - HESITATION_PACKETS * needed_s, arrived_at)
        if is_sounding:
            self.jitter_s += JITTER_WEIGHT * (
                min(max(busy_s - needed_s, 0), LONGEST_JITTER_S) - self.jitter_s
            )
        self._samples.append(_Sample(arrived_at, wire_bytes, wait_s - busy_s, busy_s))
        while len(self._samples) > LEAST_SAMPLES and self._samples[0].arrived_at < arrived_at - RATE_SPAN_S:
            self._samples.popleft()

    def restart(self, arrived_at: float) -> None:
        """After a stall, what went before says nothing of what follows."""
        self._samples.clear()
        self._last_arrival = arrived_at

    def sum_up(self) -> bool:
        """Renew the rate and the queue. False if there is nothing to go on."""
        if not self._samples:
            return False
        _, wire_bytes, _, busy_s = map(sum, zip(*self._samples, strict=True))
        self.served_rate = wire_bytes / busy_s
        since = self._samples[-1].arrived_at - STANDING_SPAN_S
        self.queue_s = min(sample.behind_s for sample in self._samples if sample.arrived_at > since)
        return True

    def _note_hesitation(self, hesitation_s: float, at: float) -> None:
        if at > self._spell_ends_at:
            self.hesitation_s = median(self._hesitations_s)
            self._hesitations_s.append(0.0)
            self._spell_ends_at = at + SPELL_S
        self._hesitations_s[-1] = max(self._hesitations_s[-1], hesitation_s)
