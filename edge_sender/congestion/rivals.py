"""Noticing a queue that is not ours, such as a TCP upload keeps, and then competing as TCP does.

A queue that outlasts our backing off is put up with until the next truce. Truces fall at fixed times on the
server's clock, so cameras that share a link all back off together and do not take each other for rivals.
"""

import math

TRUCE_PERIOD_S = 30.0
# A queue is suspect from this length, and a rival's if this share of it is still there after this long.
SUSPECT_S, UNDRAINED_SHARE, SUSPECT_FOR_S = 0.09, 0.6, 2.5
# A rival's queue swings, so put up with this many times what was seen and this much more, up to a limit.
HEADROOM, HEADROOM_S, LONGEST_FOREIGN_S = 1.5, 0.1, 0.5
# This many packets that wait less than this, with no suspect queue between, show that the rival has gone.
CLEAR_PACKETS, CLEAR_S = 5, 0.04
# Additive increase each round trip, and multiplicative decrease on loss.
INCREASE_BYTES, DECREASE = 1200, 0.8


class Rivals:
    """Times are on the server's clock."""

    def __init__(self) -> None:
        # How much queue to put up with. It is 0 when there is no rival, and during a truce.
        self.foreign_s = 0.0
        # Remembered through a truce.
        self._fair_rate = 0.0
        self._period = self._clear_packets = 0
        # When the queue was first found too long, and its length then.
        self._suspect: tuple[float, float] | None = None
        self._lost_at = -math.inf

    def watch(self, wait_s: float, is_sounding: bool, base_round_trip_s: float, at: float) -> None:
        if at // TRUCE_PERIOD_S != self._period:
            self._period = int(at // TRUCE_PERIOD_S)
            if self.foreign_s:
                self.foreign_s, self._suspect = 0.0, (at, wait_s)
        self._clear_packets = 0 if wait_s > SUSPECT_S else self._clear_packets + (wait_s < CLEAR_S)
        if self._clear_packets >= CLEAR_PACKETS:
            self.foreign_s = self._fair_rate = 0.0
        if wait_s < SUSPECT_S + self.foreign_s:
            self.acquit()
        elif is_sounding:  # A larger packet's wait may be its own time on a slow link.
            self._judge(wait_s, base_round_trip_s, at)

    def acquit(self) -> None:
        self._suspect = None

    def fair_rate(self, rate: float, lost: bool, round_trip_s: float, step_s: float, at: float) -> float:
        """The rate that TCP would come to. `rate` is where to start from."""
        self._fair_rate = self._fair_rate or rate
        if lost and at - self._lost_at > 2 * round_trip_s:
            self._lost_at = at
            self._fair_rate *= DECREASE
        self._fair_rate += INCREASE_BYTES * step_s / max(round_trip_s, self.foreign_s / HEADROOM) ** 2
        return self._fair_rate

    def yield_to(self, rate: float) -> None:
        self._fair_rate = min(self._fair_rate, rate)

    def _judge(self, wait_s: float, base_round_trip_s: float, at: float) -> None:
        since, first_wait_s = self._suspect = self._suspect or (at, wait_s)
        drained_after_s = 2 * (base_round_trip_s + first_wait_s)
        if at - since > max(drained_after_s, 0 if self._fair_rate else SUSPECT_FOR_S):
            self._suspect = at, wait_s
            if wait_s > UNDRAINED_SHARE * first_wait_s:
                self.foreign_s = min(HEADROOM * wait_s + HEADROOM_S, LONGEST_FOREIGN_S)
