"""A stream's figures over the last minute, with no clock: counters go in, rates and means come out."""

from collections import deque
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from protocol.received import ReceiverStats

SAMPLE_INTERVAL_S = 0.25
KEPT_S = 60
# Each sample sums up this much of the past.
SMOOTHING_S = 1.0


class Sample(NamedTuple):
    """A figure is None while there is nothing to take it from."""

    # Since the epoch.
    time_s: float = 0.0
    bitrate_kbps: float = 0.0
    fps: float = 0.0
    k: float | None = None
    delay_ms: float | None = None
    estimate_kbps: float | None = None
    round_trip_ms: float | None = None
    loss: float | None = None


@dataclass
class _Interval:
    start_s: float
    wire_bytes_before: int
    ks: list[int]
    delays_s: list[float]


class History:
    def __init__(self, now_s: float) -> None:
        self.samples: deque[Sample] = deque(maxlen=round(KEPT_S / SAMPLE_INTERVAL_S))
        self._intervals = deque([_Interval(now_s, 0, [], [])], maxlen=round(SMOOTHING_S / SAMPLE_INTERVAL_S))

    @property
    def latest(self) -> Sample:
        return self.samples[-1] if self.samples else Sample()

    def note_frame(self, k: int, delay_s: float | None) -> None:
        self._intervals[-1].ks.append(k)
        if delay_s is not None:
            self._intervals[-1].delays_s.append(delay_s)

    def sample(self, stats: ReceiverStats, now_s: float, wall_time_s: float) -> None:
        """Call it every SAMPLE_INTERVAL_S."""
        first = self._intervals[0]
        span_s = max(now_s - first.start_s, SAMPLE_INTERVAL_S)
        wire_bytes = stats.wire_bytes - first.wire_bytes_before
        ks = [k for interval in self._intervals for k in interval.ks]
        delays_s = [delay_s for interval in self._intervals for delay_s in interval.delays_s]
        # What the sender last reported says nothing of a link that has since gone silent.
        reported = wire_bytes > 0 and stats.estimate_bps > 0
        self.samples.append(
            Sample(
                time_s=round(wall_time_s, 3),
                bitrate_kbps=round(8 * wire_bytes / 1000 / span_s, 1),
                fps=round(len(ks) / span_s, 1),
                k=round(fmean(ks), 1) if ks else None,
                delay_ms=round(1000 * fmean(delays_s), 1) if delays_s else None,
                estimate_kbps=stats.estimate_bps / 1000 if reported else None,
                round_trip_ms=round(1000 * stats.round_trip_s, 1) if reported else None,
                loss=round(stats.loss, 4) if wire_bytes else None,
            )
        )
        self._intervals.append(_Interval(now_s, stats.wire_bytes, [], []))
