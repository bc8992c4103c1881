"""Measures processor usage: the wall time that a frame takes, as a share of the time that it may take.

The source and the encoder run on separate threads, so each has a whole frame interval to itself. When
they share a core, or the process is throttled, that shows in their wall times.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from edge_sender.gating.ladder import Prefer

# The shortest and the longest time that a frame is allowed. Between them, it is allowed the frame interval.
# Like libwebrtc, `motion` gives up no pixels for more than 30 frames a second. The rest is from tuning.
ALLOWED_TIME_S = {Prefer.MOTION: (1 / 30, 0.15), Prefer.DETAIL: (0.5, 0.5)}
# A measurement covers at least this time and this many frames. From tuning.
WINDOW_S, WINDOW_FRAMES = 1.0, 3
# A thread that uses more than this share of its allowed time is overused. It is libwebrtc's default.
OVERUSE_THRESHOLD = 0.85
# A frame that takes twice its allowed time has cost another frame. More than this share of such frames is
# overuse too: under a CPU quota the other frames are fast enough to keep the mean low. From tuning.
MAX_STALLED_SHARE = 0.04
# After a change, one frame is a key frame, and the source may have made another at the old size.
SETTLING_FRAMES = 2


@dataclass(frozen=True)
class FrameTiming:
    # Between the source's frames, including any that were skipped.
    interval_s: float
    # For the source to decode, convert and scale the frame.
    source_s: float
    # From when the frame and the encoder were both ready until it was coded.
    encode_s: float
    # As it was coded, which the link may have made smaller than the processor required.
    area_px: float


@dataclass(frozen=True)
class Usage:
    """The typical timing of recent frames, and each thread's share of the time that it is allowed."""

    timing: FrameTiming
    source: float
    encode: float
    # The share of frames that took the encoder over twice their allowed time.
    stalled: float

    @property
    def highest(self) -> float:
        return max(self.source, self.encode)

    @property
    def is_overuse(self) -> bool:
        return self.highest > OVERUSE_THRESHOLD or self.stalled > MAX_STALLED_SHARE


class UsageMeter:
    def __init__(self, prefer: Prefer) -> None:
        self._shortest_s, self._longest_s = ALLOWED_TIME_S[prefer]
        self._window: list[FrameTiming] = []
        self._window_began_at = 0.0
        self._frames_to_ignore = SETTLING_FRAMES

    def allowed_encode_s(self, interval_s: float) -> float:
        return min(max(interval_s, self._shortest_s), self._longest_s)

    def restart(self) -> None:
        """Forget the frames so far, because later ones will be coded differently."""
        self._window.clear()
        self._frames_to_ignore = SETTLING_FRAMES

    def on_frame_encoded(self, timing: FrameTiming, now: float) -> Usage | None:
        """Returns the usage if this frame completes a window."""
        if self._frames_to_ignore:
            self._frames_to_ignore -= 1
            self._window_began_at = now
            return None
        self._window.append(timing)
        if len(self._window) < WINDOW_FRAMES or now - self._window_began_at < WINDOW_S:
            return None
        window, self._window, self._window_began_at = self._window, [], now
        typical = FrameTiming(
            _mean_without_largest(frame.interval_s for frame in window),
            _mean_without_largest(frame.source_s for frame in window),
            _mean_without_largest(frame.encode_s for frame in window),
            fmean(frame.area_px for frame in window),
        )
        allowed_s = self.allowed_encode_s(typical.interval_s)
        return Usage(
            typical,
            source=typical.source_s / max(typical.interval_s, self._shortest_s),
            encode=typical.encode_s / allowed_s,
            stalled=_mean_without_largest(frame.encode_s > 2 * allowed_s for frame in window),
        )


def _mean_without_largest(values: Iterable[float]) -> float:
    """One slow frame does not count. A median would not do: a CPU quota stalls only every few frames."""
    return fmean(sorted(values)[:-1])
