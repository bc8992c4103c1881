"""What is noted during a run. It does as little as it can, so as not to disturb what it times."""

import math
from dataclasses import dataclass

from edge_sender.sources import Frame
from firstk.replay.viewer import ShownFrame, Viewer
from frame_codecs.picture import Picture

# Pictures are kept for scoring at even intervals: as many as fit, within these counts.
SAMPLE_MEMORY_BYTES = 128_000_000
LEAST_SAMPLES, MOST_SAMPLES = 8, 200


@dataclass
class Sample:
    source: Picture
    shown: Picture | None = None


@dataclass(frozen=True)
class Reading:
    """The uplink's running totals at one moment."""

    at: float
    sent_bytes: int
    delivered_bytes: int
    capacity_bytes: float
    sent_packets: int
    dropped_packets: int


class Recording:
    """Times are by `time.monotonic()`."""

    def __init__(self, duration_s: float) -> None:
        self.captures: list[float] = []
        self.shown: list[ShownFrame] = []
        self.estimates_kbps: list[tuple[float, float]] = []
        self.readings: list[Reading] = []
        # By capture time.
        self.samples: dict[float, Sample] = {}
        self.reconnects = 0
        # When watching stopped, which is a little after the last reading.
        self.ended_at = math.inf
        # For a contender whose far end is in this process.
        self.viewer = Viewer(self.note_shown)
        self._duration_s = duration_s
        self._sampled_slot = -1

    def note_sent(self, frame: Frame, estimate_kbps: float | None = None) -> None:
        if estimate_kbps is not None:
            self.estimates_kbps.append((frame.time_s, estimate_kbps))
        # A source and a decoded picture, each one and a half bytes a pixel.
        count = min(max(SAMPLE_MEMORY_BYTES // (3 * frame.picture.y.size), LEAST_SAMPLES), MOST_SAMPLES)
        slot = math.floor((frame.time_s - self.captures[0]) / self._duration_s * count - 0.5)
        if self._sampled_slot < slot < count:
            self._sampled_slot = slot
            self.samples[frame.time_s] = Sample(frame.picture)

    def note_shown(self, frame: ShownFrame, picture: Picture | None) -> None:
        self.shown.append(frame)
        if frame.captured in self.samples:
            self.samples[frame.captured].shown = picture
