"""How a run over a link is scored, whether it was simulated or real. Times are seconds on one clock."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netem_profiles.emulator import Emulator
from netem_profiles.link import Direction

Seconds = NDArray[np.float64]
# A frame that reached the far end: when it was captured, and when it was decoded.
Shown = tuple[float, float]

# The least that a data channel message costs, above the IP and UDP headers.
SMALL_PAYLOAD_BYTES = 50
# Two readings of one capture time may differ by rounding.
_SAME_TIME_S = 1e-3


def frame_delays_s(captures: Sequence[float], shown: Sequence[Shown], end: float) -> Seconds:
    """From each capture until that frame, or a later one, is decoded. So a skipped frame counts.

    A frame that nothing followed counts as decoded at `end`, when watching stopped.
    """
    captured, decoded = np.array([*sorted(shown), (math.inf, end)]).T
    first_from_here = np.minimum.accumulate(decoded[::-1])[::-1]
    times = np.asarray(captures, np.float64)
    return np.asarray(first_from_here[np.searchsorted(captured, times - _SAME_TIME_S)] - times, np.float64)


def floor_delays_s(captures: Sequence[float], up: Direction, end: float, seed: int = 0) -> Seconds:
    """The frame delays of one small packet a frame: what the link itself costs. The link starts at 0."""
    emulator: Emulator[float] = Emulator(up, seed)
    for captured in captures:
        emulator.send(captured, SMALL_PAYLOAD_BYTES, captured)
    return frame_delays_s(captures, [(captured, at) for at, captured in emulator.receive(end)], end)


def percentile_ms(delays_s: Seconds, percent: float) -> float:
    return 1000 * float(np.percentile(delays_s, percent)) if len(delays_s) else math.nan


def link_use(delivered_wire_bytes: float, capacity_bytes: float) -> float:
    return delivered_wire_bytes / capacity_bytes if capacity_bytes else 0.0


def recovery_s(back_at: float, shown: Sequence[Shown]) -> float:
    """From a link's return until a picture captured since then is decoded. Infinite if none is."""
    return min((decoded for captured, decoded in shown if captured >= back_at), default=math.inf) - back_at


def stale_frames(back_at: float, shown: Sequence[Shown], older_than_s: float = 1.0) -> int:
    """How many pictures decoded after a link's return were captured well before it: a stale burst."""
    return sum(decoded >= back_at and captured < back_at - older_than_s for captured, decoded in shown)


def jain_index(shares: Sequence[float]) -> float:
    """1 when all get the same, and 1/n when one gets everything."""
    squares = sum(share**2 for share in shares)
    return sum(shares) ** 2 / (len(shares) * squares) if squares else 0.0
