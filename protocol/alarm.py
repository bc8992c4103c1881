"""The one timer with which asyncio drives a core that has no clock."""

import asyncio
import math
from collections.abc import Callable


class Alarm:
    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._handle: asyncio.TimerHandle | None = None

    def set(self, when: float) -> None:
        """Ring at this time of the event loop, and at no other. Infinity turns it off."""
        if self._handle:
            self._handle.cancel()
        self._handle = asyncio.get_running_loop().call_at(when, self._ring) if when < math.inf else None
