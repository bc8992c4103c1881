"""What gives way when even the smallest frame does not fit: resolution, or frame rate.

Frame rate falls by itself, as the gate skips frames until it can pay for one. This chooses the size.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

from edge_sender.scaling import SCALES, SHORTEST_LONG_SIDE_PX, Size, size_at_rung


class Prefer(StrEnum):
    MOTION = "motion"
    DETAIL = "detail"


@dataclass(frozen=True)
class _Taste:
    # Shrink the picture rather than show fewer frames a second than this.
    least_fps: float
    # Skip frames rather than send ones smaller than this, which would be mostly headers and blur.
    least_frame_bytes: int


_TASTES = {Prefer.MOTION: _Taste(10.0, 300), Prefer.DETAIL: _Taste(1.0, 1000)}
# An encoder that runs this far over its budget can go no lower.
OVERRUN = 1.25
FLOOR_RISE, FLOOR_DECAY = 0.25, 0.98
# A change of size costs a frame with no prediction, so it must be called for this long.
FALL_AFTER_S, RISE_AFTER_S = 1.5, 3.0
RISE_MARGIN = 1.4
# The scene may have grown simpler, so what it once needed is slowly forgotten.
FLOOR_HALF_LIFE_S = 120.0


class Ladder:
    def __init__(self, prefer: Prefer) -> None:
        self._taste = _TASTES[prefer]
        self._rung = 0
        # The codec's smallest frame at this size, if it has lately been met; and at each rung above.
        self._floor_bytes = 0.0
        self._floors_above: list[tuple[float, float]] = []
        self._fitting_at = self._cramped_at = -math.inf

    @property
    def least_frame_bytes(self) -> float:
        return max(self._taste.least_frame_bytes, self._floor_bytes)

    def size_for(self, source: Size, top_rung: int) -> Size:
        """`top_rung` is the highest that the processor allows."""
        return size_at_rung(source, max(self._rung, top_rung))

    def note_frame(self, budget_bytes: float, coded_bytes: float) -> None:
        if coded_bytes > OVERRUN * budget_bytes:
            self._floor_bytes += FLOOR_RISE * (coded_bytes - self._floor_bytes)
        else:
            self._floor_bytes = min(FLOOR_DECAY * self._floor_bytes, coded_bytes)

    def adapt(self, source: Size, top_rung: int, rate: float, source_fps: float, now: float) -> None:
        affordable_bytes = max(rate / min(self._taste.least_fps, source_fps), self._taste.least_frame_bytes)
        rung = max(self._rung, top_rung)
        is_lowest = rung == len(SCALES) - 1 or SCALES[rung] * max(source) <= SHORTEST_LONG_SIDE_PX
        if self._floor_bytes <= OVERRUN * affordable_bytes or is_lowest:
            self._fitting_at = now
        if RISE_MARGIN * self._floor_above(now) > affordable_bytes:
            self._cramped_at = now

        if now - self._fitting_at > FALL_AFTER_S:
            # Pass at once the rungs that the processor rules out. Each needs twice the bytes of the next.
            for rungs_above in range(rung - self._rung, -1, -1):
                self._floors_above.append((self._floor_bytes * 2**rungs_above, now))
            self._step(rung + 1 - self._rung, now)
        elif now - self._cramped_at > RISE_AFTER_S:
            self._floors_above.pop()
            self._step(-1, now)

    def _floor_above(self, now: float) -> float:
        if not self._floors_above:
            return math.inf
        floor_bytes, met_at = self._floors_above[-1]
        return floor_bytes * math.pow(0.5, (now - met_at) / FLOOR_HALF_LIFE_S)

    def _step(self, rungs: int, now: float) -> None:
        self._rung += rungs
        self._floor_bytes /= 2
        self._fitting_at = self._cramped_at = now
