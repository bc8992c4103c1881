"""Staying under the rate of a token bucket, which passes packets at once until it is empty.

Such a link seems to have room whenever it is not quite full, so the sender would always fill it and wait.
"""

import math

from edge_sender.congestion.ceiling import Ceiling

HOLD_S, HELD_USE = 3.5, 0.86
# A bucket gives itself away soon after congestion, with a packet that is through in this share of its time.
TELLTALE_SHARE, TELLTALE_WITHIN_S = 0.25, 1.0


class Bucket:
    """Times are on the server's clock."""

    def __init__(self) -> None:
        self.ceiling = Ceiling(HOLD_S)
        self._full_rate = math.inf
        self._proof_due_at = math.inf

    def note_congestion(self, served_rate: float, at: float) -> None:
        self.ceiling.set(HELD_USE * served_rate, at)
        self._full_rate, self._proof_due_at = served_rate, at + TELLTALE_WITHIN_S

    def note_piece(self, wire_bytes: int, wait_s: float, at: float) -> None:
        if at > self._proof_due_at:
            self.ceiling.lift()
        elif wait_s < TELLTALE_SHARE * wire_bytes / self._full_rate:
            self._proof_due_at = math.inf
