"""Turns a stream's timestamps, which may be missing or jump, into times that rise from 0."""

import av
from av.video.stream import VideoStream

from edge_sender.sources.capture import DEFAULT_FPS

# Where the format lets timestamps jump, a longer gap is a splice and no pause. FFmpeg draws the same line.
_SPLICE_S = 10.0


def nominal_fps(stream: VideoStream) -> float:
    # A bare stream's mean rate is made up, but its own headers may name one.
    is_bare = av.format.Flags.no_timestamps in av.format.Flags(stream.container.format.flags)
    return float((not is_bare and stream.average_rate) or stream.guessed_rate or DEFAULT_FPS)


class Timeline:
    def __init__(self, stream: VideoStream) -> None:
        container_format = stream.container.format
        self._tick_s = float(stream.time_base or 0)
        self._interval_s = 1 / nominal_fps(stream)
        # AVI has no presentation times, and those that FFmpeg makes up are out of order around B-frames.
        self._trusts_pts = container_format.name != "avi"
        self._may_splice = av.format.Flags.ts_discont in av.format.Flags(container_format.flags)
        self._origin_s = 0.0
        self._last_s: float | None = None
        self._skipped_to_s = 0.0

    @property
    def is_empty(self) -> bool:
        return self._last_s is None

    def place(self, frame: av.VideoFrame) -> float:
        """The time of the next frame. Where its stamp makes no sense, it follows at the nominal rate."""
        stamp = frame.pts if self._trusts_pts else frame.dts
        time_s = self.foresee(stamp)
        if time_s is None:
            time_s = 0.0 if self._last_s is None else self._last_s + self._interval_s
            if stamp is not None:
                self._origin_s = stamp * self._tick_s - time_s
        self._last_s = time_s
        return time_s

    def foresee(self, stamp: int | None) -> float | None:
        """The time of a stamp that follows on from the frames so far. None for any other."""
        if stamp is None or self._last_s is None:
            return None
        time_s = stamp * self._tick_s - self._origin_s
        is_splice = self._may_splice and time_s - max(self._last_s, self._skipped_to_s) > _SPLICE_S
        return None if time_s <= self._last_s or is_splice else time_s

    def skip_to(self, time_s: float) -> None:
        """Frames up to here were left out on purpose, so the gap is no splice."""
        self._skipped_to_s = time_s
