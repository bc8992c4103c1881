"""Spreads a frame's packets out, so that they measure the link without flooding a shallow queue."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property

from protocol.packets import Piece, Probe, pack_packet, wire_bytes

# Timers ring late. This much of the lost time is made up.
TIMER_SLACK_S = 0.004


@dataclass(frozen=True)
class Outgoing:
    content: Piece | Probe
    # After this it would only make later frames late.
    expires_at: float = math.inf
    in_train: bool = False
    idle: bool = False
    # It leaves on the heels of the one before.
    hurried: bool = False

    @cached_property
    def wire_bytes(self) -> int:
        return wire_bytes(len(pack_packet(1 << 8, self.content)))


class Pacer:
    def __init__(self) -> None:
        self._queue: deque[Outgoing] = deque()
        self._free_at = -math.inf

    @property
    def bytes(self) -> int:
        return sum(outgoing.wire_bytes for outgoing in self._queue)

    @property
    def due_at(self) -> float:
        if not self._queue:
            return math.inf
        return -math.inf if self._queue[0].hurried else self._free_at

    def add(self, outgoing: Outgoing) -> None:
        self._queue.append(outgoing)

    def add_first(self, outgoing: Outgoing) -> None:
        self._queue.appendleft(outgoing)

    def expire(self, now: float) -> list[Outgoing]:
        """If the next packet is too late, give up on everything queued."""
        if not self._queue or self._queue[0].expires_at > now:
            return []
        expired, self._queue = list(self._queue), deque()
        return expired

    def take(self, rate: float, now: float) -> Outgoing:
        outgoing = self._queue.popleft()
        slack_s = TIMER_SLACK_S if outgoing.in_train else 0
        self._free_at = max(self._free_at, now - slack_s) + outgoing.wire_bytes / rate
        return outgoing
