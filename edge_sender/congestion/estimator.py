"""The rate to send at: a little under what the link serves, and less while a queue of ours drains."""

import math

from edge_sender.congestion.bucket import Bucket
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
# Jitter makes the link seem busier than it is, by about its share of this typical frame interval.
JITTER_SCALE_S, HIGHEST_USE = 0.04, 1.2
# Each round trip may multiply the rate by this at most.
GROWTH = 2.0
# A link that hesitates is filled only by a queue: this many times as long, from a least, up to a most.
QUEUE_PER_HESITATION, LEAST_HESITATION_S, LONGEST_QUEUE_S = 2.5, 0.005, 0.06
# A queue this much longer than tolerated is congestion.
CONGESTED_S = 0.01
# A queue is brought to its tolerated length over this time and two round trips.
DRAIN_S, DEEPEST_DRAIN = 0.2, 0.5
# A packet that takes this much longer than it should met an outage, and says nothing of the rate.
# But if the next does too, the link is crawling.
STALL_S, CRAWLING_SHARE = 0.5, 0.5
LONGEST_STEP_S = 0.25
# With more jitter than this, a link is shared or unsteady, and its last limit says little of its next.
STEADY_JITTER_S = 0.005


class Estimator:
    def __init__(self, path: Path) -> None:
        self.rate = FIRST_RATE
        # How long packets are expected to queue when all is well.
        self.usual_queue_s = 0.0
        self._path = path
        self._readings = Readings()
        self._follower = Follower(FIRST_RATE)
        self._rivals = Rivals()
        self._policer = Policer()
        self._bucket = Bucket()
        self._updated_at = math.inf
        self._stalled = False
        self._best_level, self._last_pair_rate = FIRST_RATE, math.inf

    def update(self, news: News, reorder_s: float, now: float) -> None:
        self._policer.update(news, now)
        if news.ends_silence:
            self._bucket.ceiling.lift()
        for delivery in news.delivered:
            self._read(delivery)
        if not news.delivered or not self._readings.sum_up():
            return
        hesitation_s = max(self._readings.hesitation_s - LEAST_HESITATION_S, 0)
        tolerated_s = min(QUEUE_PER_HESITATION * hesitation_s + reorder_s, LONGEST_QUEUE_S)
        self.usual_queue_s = max(tolerated_s / 2, self._rivals.foreign_s)
        excess_s = self._readings.queue_s - max(tolerated_s, self._rivals.foreign_s)
        newest, congested = news.delivered[-1], excess_s > CONGESTED_S
        if newest.packet.idle and not congested:
            return

        step_s, self._updated_at = min(max(now - self._updated_at, 0), LONGEST_STEP_S), now
        steering = max(1 - excess_s / (DRAIN_S + 2 * self._path.base_round_trip_s), DEEPEST_DRAIN)
        if self._rivals.foreign_s:
            self._rivals.yield_to(self._served_rate if congested else MAX_RATE)
            self._follower.level = self._rivals.fair_rate(
                self._follower.level, bool(news.lost), self._path.round_trip_s, step_s, newest.arrived_at
            )
            self.rate = _bounded(self._follower.level * min(steering, 1))
        else:
            unrest = tolerated_s / LONGEST_QUEUE_S
            target = min(self._target(unrest, congested, newest.arrived_at), GROWTH * newest.packet.rate)
            self.rate = _bounded(
                steering * self._follower.follow(_bounded(target), step_s, unrest, congested)
            )
        if self.rate > (policed_rate := self._policer.ceiling.rate(now)):
            self._reset(policed_rate)
        self._best_level = max(self._best_level, self._follower.level)

    @property
    def _served_rate(self) -> float:
        """As sent, since what is lost at random takes up none of the link."""
        return self._readings.served_rate / (1 - self._path.loss)

    def _target(self, unrest: float, congested: bool, at: float) -> float:
        jitter_s = self._readings.jitter_s
        if unrest >= 1 or jitter_s > STEADY_JITTER_S:
            self._bucket.ceiling.lift()
        elif congested:
            self._bucket.note_congestion(self._served_rate, at)
        use = min(max(USE + jitter_s / JITTER_SCALE_S, CONGESTED_USE if congested else 0), HIGHEST_USE)
        return min(use * self._served_rate, self._bucket.ceiling.rate(at))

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
        if packet.piece:
            self._bucket.note_piece(packet.wire_bytes, wait_s, delivery.arrived_at)
        elif packet.is_padding:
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
