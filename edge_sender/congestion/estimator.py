"""The rate to send at."""

import math
from collections import deque
from dataclasses import dataclass

from edge_sender.congestion.flight import Delivery, News
from edge_sender.congestion.path import Path

FIRST_RATE = 12_000.0
MIN_RATE, MAX_RATE = 1_000.0, 4_000_000.0
PACING_GAIN = 1.5
USE = 0.93


@dataclass(frozen=True)
class Sample:
    arrived_at: float
    wire_bytes: int
    wait_s: float
    busy_s: float
    gap_s: float | None


class Estimator:
    def __init__(self, path: Path) -> None:
        self.rate = FIRST_RATE
        self.queue_s = 0.0
        self._path = path
        self._samples: deque[Sample] = deque()
        self._previous: Delivery | None = None
        self._updated_at = math.inf
        self._calm_s = 2.0

    @property
    def pacing_rate(self) -> float:
        return PACING_GAIN * self.rate

    @property
    def tolerated_s(self) -> float:
        return 0.008 + min(900 / self.rate, 0.15) + min(1.5 * self._path.jitter_s, 0.1)

    def update(self, news: News, now: float) -> None:
        for delivery in news.delivered:
            self._sample(delivery)
        if not news.delivered or not self._samples:
            return
        step_s, self._updated_at = min(max(now - self._updated_at, 0), 0.25), now
        if news.delivered[-1].packet.idle:
            return
        newest = self._samples[-1].arrived_at
        self.queue_s = min(s.wait_s for s in self._samples if s.arrived_at > newest - 0.07)
        train = [s for s in self._samples if s.gap_s is not None]
        span = sum(s.gap_s or 0 for s in train)
        ceiling = USE * sum(s.wire_bytes for s in train) / span if span > 0 else math.inf
        if self.queue_s > self.tolerated_s:
            self._calm_s = 0
            served = sum(s.wire_bytes for s in self._samples) / sum(s.busy_s for s in self._samples)
            self.rate = min(self.rate, 0.95 * served / (1 - self._path.loss))
        elif ceiling < self.rate:
            self._calm_s = 0
            self.rate += (ceiling - self.rate) * min(step_s / 0.5, 1)
        else:
            self._calm_s += step_s
            growth = min(0.1 + self._calm_s, 2) / (1 + 4 * self._path.base_round_trip_s)
            self.rate = min(
                self.rate * (1 + growth * step_s * (1 - self.queue_s / self.tolerated_s)), ceiling
            )
        self.rate = min(max(self.rate, MIN_RATE), MAX_RATE)

    def _sample(self, delivery: Delivery) -> None:
        previous, self._previous = self._previous, delivery
        packet, wait_s = delivery.packet, self._path.wait_s(delivery)
        since_s = delivery.arrived_at - previous.arrived_at if previous else math.inf
        follows = previous and packet.in_train and packet.sequence == previous.packet.sequence + 1
        busy_s = max(min(wait_s, since_s), 1e-4)
        if busy_s > 0.5 + packet.wire_bytes / self.rate:
            self._samples.clear()
            self.rate /= 2
            return
        self._samples.append(
            Sample(delivery.arrived_at, packet.wire_bytes, wait_s, busy_s, since_s if follows else None)
        )
        while len(self._samples) > 3 and self._samples[0].arrived_at < delivery.arrived_at - 0.25:
            self._samples.popleft()
