"""The virtual clock, and the link that everything in a simulation shares."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from netem_profiles.emulator import Emulator
from netem_profiles.link import Link

# What happens when a packet arrives. It is given the time.
Arrival = Callable[[float], None]

# No timer rings twice at one instant.
TICK_S = 1e-6


class Party(Protocol):
    """Anything that uses the link."""

    @property
    def wake_at(self) -> float: ...

    def wake(self, now: float) -> None: ...


class World:
    def __init__(self, link: Link, seed: int = 0) -> None:
        self.link = link
        self.now = 0.0
        self.up: Emulator[Arrival] = Emulator(link.up, f"{seed} up")
        self.down: Emulator[Arrival] = Emulator(link.down, f"{seed} down")

    def run(self, parties: Sequence[Party], until: float) -> None:
        while True:
            due = min(self.up.next_event(), self.down.next_event(), *(party.wake_at for party in parties))
            if due > until or due == math.inf:
                self.now = until
                return
            self.now = max(due, self.now + TICK_S)
            for way in (self.up, self.down):
                for _, arrive in way.receive(self.now):
                    arrive(self.now)
            for party in parties:
                if party.wake_at <= self.now:
                    party.wake(self.now)
