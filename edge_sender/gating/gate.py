"""How many wire bytes each frame may have: a steady share of the rate, less whatever is stuck on the way."""

import math
from dataclasses import dataclass

from protocol.packets import MAX_MESSAGE_BYTES, wire_bytes

FULL_PACKET_BYTES = wire_bytes(MAX_MESSAGE_BYTES)
FIRST_INTERVAL_S = 0.1
# However rare frames are, one takes no longer than this to send, unless the smallest does.
LONGEST_FRAME_S = 0.25
# What a frame leaves or overdraws is spread over about this many that follow.
CARRY_FRAMES = 4
# A frame is cut only if it would add more delay than this to what was planned.
CUT_SLACK_S = 0.05


@dataclass(frozen=True)
class Allowance:
    """In wire bytes."""

    # For the encoder to aim at.
    budget: float
    # Where the frame is cut.
    limit: float


class Gate:
    def __init__(self) -> None:
        # Between the frames that are offered.
        self.interval_s = FIRST_INTERVAL_S
        self._captured_at = -math.inf
        self._intervals = 0
        # Earned at the sending rate and not yet spent. Below 0 after an overrun.
        self._credit = 0.0

    def spend(self, wire_bytes: int) -> None:
        self._credit -= wire_bytes

    def admit(self, captured_at: float, rate: float, backlog: float, least_bytes: float) -> Allowance | None:
        """None if the frame is to be skipped."""
        elapsed_s = self._tick(captured_at)
        share = rate * min(self.interval_s, LONGEST_FRAME_S)
        wanted = max(share, least_bytes)
        self._credit = min(self._credit + rate * elapsed_s, wanted + share)
        if self._credit < max(least_bytes, share / 4) - 1:
            return None
        budget = max(share + (self._credit - share) / CARRY_FRAMES, least_bytes)
        room = budget - backlog
        if room < least_bytes / 2:
            return None
        return Allowance(max(room, least_bytes), 1.25 * max(room, least_bytes) + rate * CUT_SLACK_S)

    def _tick(self, captured_at: float) -> float:
        elapsed_s, self._captured_at = max(captured_at - self._captured_at, 0), captured_at
        if elapsed_s < math.inf:
            # One stall of the camera says little of its rate.
            self._intervals += 1
            usual_s = min(max(elapsed_s, 1e-3), 3 * self.interval_s)
            self.interval_s += (usual_s - self.interval_s) / min(self._intervals, 8)
        return elapsed_s
