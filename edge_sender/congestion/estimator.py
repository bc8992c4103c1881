"""The rate to send at: a little under what the link serves, and less while a queue of ours drains."""

import math

from edge_sender.congestion.flight import Delivery, News
from edge_sender.congestion.follower import Follower
from edge_sender.congestion.path import Path
from edge_sender.congestion.policer import Policer
from edge_sender.congestion.readings import Readings
from edge_sender.congestion.rivals import Rivals

FIRST_RATE = 12_000.0
MIN_RATE, MAX_RATE = 1_000.0, 4_000_000.0
# Of the served rate. The rest lets the queue empty between frames. Under a queue the reading is exact.
USE, CONGESTED_USE = 0.86, 0.93
# Jitter makes the link seem busier than it is: by this much jitter, twice as busy.
JITTER_SCALE_S = 0.04
# Each round trip may multiply the rate by this at most.
GROWTH = 2.0
# A link that hesitates is filled only by a queue: this many times as long, from a least, up to a most.
QUEUE_PER_HESITATION, LEAST_HESITATION_S, LONGEST_QUEUE_S = 2.5, 0.005, 0.06
# With this much queue tolerated, the link counts as wholly unsteady.
UNREST_S = 0.06
CONGESTED_S = 0.01
# A queue is brought to its tolerated length over this time and two round trips.
DRAIN_S, DEEPEST_DRAIN = 0.15, 0.5
# A packet that takes this much longer than it should met an outage, and says nothing of the rate.
# But if the next does too, the link is crawling.
STALL_S, CRAWLING_SHARE = 0.5, 0.5
LONGEST_STEP_S = 0.25


class Estimator:
    def __init__(self, path: Path) -> None:
        self.rate = FIRST_RATE
        # How long a queue is no cause to slow down.
        self.tolerated_s = 0.0
        self._path = path
        self._readings = Readings()
        self._follower = Follower(FIRST_RATE)
        self._rivals = Rivals()
        self._policer = Policer()
        self._updated_at = math.inf
        self._stalled = False
        self._best_level, self._last_pair_rate = FIRST_RATE, math.inf

    def update(self, news: News, reorder_s: float, now: float) -> None:
        self._policer.update(news, now)
        for delivery in news.delivered:
            self._read(delivery)
        if not news.delivered or not self._readings.sum_up():
            return
        hesitation_s = max(self._readings.hesitation_s - LEAST_HESITATION_S, 0)
        own_s = min(QUEUE_PER_HESITATION * hesitation_s + reorder_s, LONGEST_QUEUE_S)
        self.tolerated_s = max(own_s, self._rivals.foreign_s)
        excess_s = self._readings.queue_s - self.tolerated_s
        newest = news.delivered[-1]
        if newest.packet.idle and excess_s <= CONGESTED_S:
            return

        step_s, self._updated_at = min(max(now - self._updated_at, 0), LONGEST_STEP_S), now
        served = self._readings.served_rate / (1 - self._path.loss)
        excess_share = excess_s / (DRAIN_S + 2 * self._path.base_round_trip_s)
        if self._rivals.foreign_s:
            self._rivals.yield_to(served if excess_s > 0 else MAX_RATE)
            rate = self._follower.level = self._rivals.fair_rate(
                self._follower.level, bool(news.lost), self._path.round_trip_s, step_s, newest.arrived_at
            )
        else:
            congested = excess_s > CONGESTED_S
            use = USE + self._readings.jitter_s / JITTER_SCALE_S + max(-excess_share, 0)
            use = min(max(use, CONGESTED_USE), 1) if congested else use
            target = min(use * served, GROWTH * newest.packet.rate, self._policer.limit(now))
            rate = self._follower.follow(_bounded(target), step_s, own_s / UNREST_S, congested)
        self._best_level = max(self._best_level, self._follower.level)
        self.rate = _bounded(rate * min(max(1 - excess_share, DEEPEST_DRAIN), 1))

    def _read(self, delivery: Delivery) -> None:
        packet, wait_s = delivery.packet, self._path.wait_s(delivery.transit_s)
        busy_s = self._readings.busy_s(delivery.arrived_at, wait_s)
        stalled_before, self._stalled = self._stalled, busy_s > STALL_S + packet.wire_bytes / self.rate
        if self._stalled:
            self._readings.restart(delivery.arrived_at)
            self._rivals.acquit()
            if stalled_before:
                self._reset(CRAWLING_SHARE * self._follower.level)
            return
        self._readings.add(delivery.arrived_at, packet.wire_bytes, wait_s, packet.is_sounding)
        self._rivals.watch(wait_s, packet.is_sounding, self._path.base_round_trip_s, delivery.arrived_at)
        if packet.is_padding:
            self._refresh(packet.wire_bytes / busy_s)

    def _refresh(self, pair_rate: float) -> None:
        """While there is nothing to send. One pair is a rough guide, so it takes two to lower the estimate,
        and none raises it past what real frames have shown."""
        rate, self._last_pair_rate = USE * max(pair_rate, self._last_pair_rate), pair_rate
        self._reset(min(rate, GROWTH * self._follower.level, self._best_level))

    def _reset(self, rate: float) -> None:
        self.rate = self._follower.level = _bounded(rate)


def _bounded(rate: float) -> float:
    return min(max(rate, MIN_RATE), MAX_RATE)
