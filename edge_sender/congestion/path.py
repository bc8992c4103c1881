"""What the path does to packets apart from queueing them: its delays, its jitter and its loss."""

import math

from edge_sender.congestion.flight import Delivery, News
from edge_sender.congestion.window import RecentMinimum
from protocol.feedback import Feedback

FIRST_ROUND_TRIP_S = 0.5
BASE_SPAN_S = 35.0
LOSS_MEMORY_PACKETS = 200
# A longer run of losses is an outage, against which no repair helps.
LONGEST_COUNTED_RUN = 3


class Path:
    def __init__(self) -> None:
        self.round_trip_s = FIRST_ROUND_TRIP_S
        self.loss = 0.0
        self.jitter_s = 0.0
        # Each includes the offset between the clocks, one with either sign.
        self._out = RecentMinimum(BASE_SPAN_S)
        self._back = RecentMinimum(BASE_SPAN_S)
        self._counted_packets = 0
        self._last_transit_s = math.nan

    @property
    def is_measured(self) -> bool:
        return self._out.value < math.inf

    @property
    def base_round_trip_s(self) -> float:
        return max(self._out.value + self._back.value, 0.0) if self.is_measured else FIRST_ROUND_TRIP_S

    @property
    def clock_offset_s(self) -> float:
        """The receiver's clock less ours, if the empty path is as long one way as the other."""
        return (self._out.value - self._back.value) / 2

    def wait_s(self, delivery: Delivery) -> float:
        """How much longer it took than it would have on the empty path."""
        return delivery.transit_s - self._out.value

    def update(self, feedback: Feedback, news: News, now: float) -> None:
        back_s = now - feedback.sent_at
        self._back.add(back_s, now)
        if news.delivered:
            sample_s = max(news.delivered[-1].transit_s + back_s, 0.0)
            self.round_trip_s += (sample_s - self.round_trip_s) * (0.125 if self.is_measured else 1)
        for _ in news.lost[:LONGEST_COUNTED_RUN]:
            self._count(lost=True)
        for delivery in news.delivered:
            self._out.add(delivery.transit_s, now)
            self._count(lost=False)
            if not delivery.packet.in_train:
                self._note_jitter(delivery.transit_s)

    def _count(self, lost: bool) -> None:
        self._counted_packets += 1
        self.loss += (lost - self.loss) / min(self._counted_packets + 20, LOSS_MEMORY_PACKETS)

    def _note_jitter(self, transit_s: float) -> None:
        change_s = abs(transit_s - self._last_transit_s)
        self._last_transit_s = transit_s
        if not math.isnan(change_s):
            self.jitter_s += (min(change_s, 3 * self.jitter_s + 0.02) - self.jitter_s) / 24
