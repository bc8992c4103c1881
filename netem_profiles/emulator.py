"""One direction of a link, with no sockets and no clock: it is handed packets and `now`, in seconds.

A packet meets random loss, then a drop-tail queue, then the bottleneck, then the delay, as in netem.
"""

import heapq
import math
import random
from collections import deque
from dataclasses import dataclass
from itertools import count
from typing import Generic, TypeVar

from netem_profiles.link import IP_UDP_HEADER_BYTES, Conditions, Direction

Packet = TypeVar("Packet")


@dataclass
class Counters:
    """Bytes are wire bytes: IP and UDP headers count."""

    sent_packets: int = 0
    sent_bytes: int = 0
    delivered_packets: int = 0
    delivered_bytes: int = 0
    lost_packets: int = 0
    overflowed_packets: int = 0


@dataclass(slots=True)
class _Waiting(Generic[Packet]):
    packet: Packet
    wire_bytes: int
    leaves_at: float


class Emulator(Generic[Packet]):
    """Carries any object as a packet. The same seed and calls give the same run. `now` never falls."""

    def __init__(self, direction: Direction, seed: int | str = 0, start: float = 0.0) -> None:
        self.direction = direction
        self.counters = Counters()
        self.queued_bytes = 0
        self._start = start
        self._earlier_capacity_bytes = 0.0
        # How far along the timeline's running total of bytes is spoken for.
        self._booked_bytes = 0.0
        self._random = random.Random(seed)
        self._losing = False
        self._queue: deque[_Waiting[Packet]] = deque()
        self._flying: list[tuple[float, int, int, Packet]] = []
        self._order = count()
        self._last_arrival = -math.inf

    def send(self, packet: Packet, payload_bytes: int, now: float) -> bool:
        """Offer a UDP payload of this size; the headers are added here. False if it was dropped."""
        self._drain(now)
        wire_bytes = payload_bytes + IP_UDP_HEADER_BYTES
        self.counters.sent_packets += 1
        self.counters.sent_bytes += wire_bytes
        step = self.direction.timeline.step_at(now - self._start)
        conditions = self.direction.steps[step].conditions
        if self._loses(conditions):
            self.counters.lost_packets += 1
            return False
        if not self._has_room(step, wire_bytes):
            self.counters.overflowed_packets += 1
            return False
        self._enqueue(packet, wire_bytes, now)
        if self._chance(conditions.duplicate) and self._has_room(step, wire_bytes):
            self._enqueue(packet, wire_bytes, now)
        return True

    def receive(self, now: float) -> list[tuple[float, Packet]]:
        """The packets that have arrived by now, in order, each after its exact time of arrival."""
        self._drain(now)
        arrived = []
        while self._flying and self._flying[0][0] <= now:
            arrival, _, wire_bytes, packet = heapq.heappop(self._flying)
            self.counters.delivered_packets += 1
            self.counters.delivered_bytes += wire_bytes
            arrived.append((arrival, packet))
        return arrived

    def next_event(self) -> float:
        """When to call `receive` next, which may then have nothing yet. Infinite if there is no need."""
        leaves_at = self._queue[0].leaves_at if self._queue else math.inf
        return min(leaves_at, self._flying[0][0]) if self._flying else leaves_at

    def conditions(self, now: float) -> Conditions:
        return self.direction.at(now - self._start)

    def capacity_bytes(self, now: float) -> float:
        """All that could have passed since the start. Subtract two readings for an interval."""
        return self._earlier_capacity_bytes + self.direction.timeline.bytes_by(now - self._start)

    def switch(self, direction: Direction, now: float) -> None:
        """Follow another direction, from its beginning. Queued packets stay, and leave at the new rate."""
        self._drain(now)
        self._earlier_capacity_bytes = self.capacity_bytes(now)
        self.direction, self._start, self._booked_bytes = direction, now, 0.0
        waiting, self._queue, self.queued_bytes = self._queue, deque(), 0
        for entry in waiting:
            self._enqueue(entry.packet, entry.wire_bytes, now)

    def _chance(self, share: float) -> bool:
        return share > 0 and self._random.random() < share

    def _loses(self, conditions: Conditions) -> bool:
        starts, ends = conditions.loss_transitions()
        self._losing = self._chance(1 - ends if self._losing else starts)
        return self._losing

    def _has_room(self, step: int, wire_bytes: int) -> bool:
        queue = self.direction.steps[step].conditions.queue
        if queue.unit == "packets":
            return len(self._queue) < queue.size
        return not self._queue or self.queued_bytes + wire_bytes <= self.direction.queue_limits_bytes[step]

    def _enqueue(self, packet: Packet, wire_bytes: int, now: float) -> None:
        timeline = self.direction.timeline
        # Capacity that went by unused is gone.
        self._booked_bytes = max(self._booked_bytes, timeline.bytes_by(now - self._start)) + wire_bytes
        leaves_at = max(now, self._start + timeline.time_of(self._booked_bytes))
        self._queue.append(_Waiting(packet, wire_bytes, leaves_at))
        self.queued_bytes += wire_bytes

    def _drain(self, now: float) -> None:
        while self._queue and self._queue[0].leaves_at <= now:
            entry = self._queue.popleft()
            self.queued_bytes -= entry.wire_bytes
            arrival = self._arrival(entry.leaves_at)
            heapq.heappush(self._flying, (arrival, next(self._order), entry.wire_bytes, entry.packet))

    def _arrival(self, left_at: float) -> float:
        conditions = self.conditions(left_at)
        if self._chance(conditions.reorder):
            return left_at
        jitter_ms = conditions.jitter_ms and self._random.uniform(-1, 1) * conditions.jitter_ms
        delay_s = max(conditions.delay_ms + jitter_ms, 0.0) / 1000
        self._last_arrival = max(self._last_arrival, left_at + delay_s)
        return self._last_arrival
