"""A bulk TCP flow to share a link with: CUBIC's window (RFC 9438), and none of TCP's other machinery."""

import math
from functools import partial

from firstk.simulation.world import World
from netem_profiles.link import FULL_PACKET_BYTES, IP_UDP_HEADER_BYTES

CUBIC_C, CUBIC_BETA = 0.4, 0.7
RENO_GROWTH = 3 * (1 - CUBIC_BETA) / (1 + CUBIC_BETA)
TIMEOUT_S = 1.0
ACKNOWLEDGEMENT_BYTES = 24


class BulkFlow:
    def __init__(self, world: World, starts_at: float = 0.0, ends_at: float = math.inf) -> None:
        self.wake_at = starts_at
        self._world, self._ends_at = world, ends_at
        # Windows count packets.
        self._window = 10.0
        self._window_at_loss = self._lost_at = math.inf
        self._sent = self._heard = self._recovers_at = 0

    def wake(self, now: float) -> None:
        """The start, or a timeout."""
        self._heard = self._sent
        self._fill(now)

    def _fill(self, now: float) -> None:
        self.wake_at = now + TIMEOUT_S if now < self._ends_at else math.inf
        while self._sent - self._heard < int(self._window) and now < self._ends_at:
            self._sent += 1
            self._world.up.send(
                partial(self._arrive, self._sent), FULL_PACKET_BYTES - IP_UDP_HEADER_BYTES, now
            )

    def _arrive(self, number: int, now: float) -> None:
        self._world.down.send(partial(self._acknowledge, number), ACKNOWLEDGEMENT_BYTES, now)

    def _acknowledge(self, number: int, now: float) -> None:
        if number > self._heard + 1 and number > self._recovers_at:
            self._window_at_loss, self._lost_at, self._recovers_at = self._window, now, self._sent
            self._window = max(CUBIC_BETA * self._window, 2)
        elif self._lost_at == math.inf:
            self._window += 1
        else:
            back_in_s = math.cbrt(self._window_at_loss * (1 - CUBIC_BETA) / CUBIC_C)
            cubic = self._window_at_loss + CUBIC_C * (now - self._lost_at - back_in_s) ** 3
            self._window += min(max(cubic - self._window, RENO_GROWTH), self._window / 2) / self._window
        self._heard = max(self._heard, number)
        self._fill(now)
