"""How many wire bytes each frame may have: a steady share of the rate, less whatever is stuck on the way."""

import math

FIRST_INTERVAL_S, INTERVAL_MEMORY_FRAMES = 0.1, 8
# However rare frames are, one takes no longer than this to send, unless the smallest does.
LONGEST_FRAME_S = 0.25
# What a frame leaves or overdraws is spread over about this many that follow.
CARRY_FRAMES = 4
# A backlog squeezes a frame to this share of its budget at most. It skips the frame once it exceeds
# that budget by this much time.
TIGHTEST_SQUEEZE, SKIP_SLACK_S = 0.3, 0.03
# With no backlog, a frame is cut only once it is this far over its share, and takes this much longer still.
CUT_OVERRUN, CUT_SLACK_S = 1.4, 0.05
# A backlog under this share of a frame is more likely late feedback than a full link.
PASSING_BACKLOG_SHARE = 0.45


class Gate:
    def __init__(self) -> None:
        # Between the frames that are offered.
        self.interval_s = FIRST_INTERVAL_S
        self._captured_at = -math.inf
        self._intervals = 0
        # Earned at the sending rate and not yet spent. Below 0 after an overrun.
        self._credit = 0.0
        self._spent_bytes = 0

    @property
    def slot_s(self) -> float:
        """A frame's time on the link."""
        return min(self.interval_s, LONGEST_FRAME_S)

    def budget(
        self, captured_at: float, spent_bytes: int, rate: float, backlog: float, least_bytes: float
    ) -> float | None:
        """For the encoder to aim at, or None to skip the frame. `spent_bytes` is a running total."""
        earned = rate * self._tick(captured_at) - (spent_bytes - self._spent_bytes)
        share, self._spent_bytes = rate * self.slot_s, spent_bytes
        self._credit = min(self._credit + earned, max(share, least_bytes) + share)
        budget = max(share + (self._credit - share) / CARRY_FRAMES, least_bytes)
        if self._credit < max(least_bytes, share / CARRY_FRAMES) or backlog > budget + rate * SKIP_SLACK_S:
            return None
        return max(budget - backlog, TIGHTEST_SQUEEZE * budget, least_bytes)

    def limit(self, rate: float, backlog: float, least_bytes: float) -> float:
        """Where to cut the coded frame, by what is known of the link once it is ready."""
        share = max(rate * self.slot_s, least_bytes)
        if backlog < PASSING_BACKLOG_SHARE * share:
            return CUT_OVERRUN * share + rate * CUT_SLACK_S
        return max(CUT_OVERRUN * share - backlog, least_bytes)

    def _tick(self, captured_at: float) -> float:
        elapsed_s, self._captured_at = max(captured_at - self._captured_at, 0), captured_at
        if elapsed_s < math.inf:
            self._intervals = min(self._intervals + 1, INTERVAL_MEMORY_FRAMES)
            # One stall of the camera says little of its rate.
            usual_s = min(max(elapsed_s, 1e-3), 3 * self.interval_s)
            self.interval_s += (usual_s - self.interval_s) / self._intervals
        return elapsed_s
