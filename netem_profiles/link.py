"""What a link is: two directions, each a run of steps of steady conditions. Rates count wire bytes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

from netem_profiles.timeline import Timeline

FOREVER = math.inf
# Stands for no limit. A finite number keeps the arithmetic free of special cases.
UNLIMITED_KBPS = 10_000_000.0
BYTES_PER_KBIT = 125
IP_UDP_HEADER_BYTES = 28
FULL_PACKET_BYTES = 1500


class LinkError(Exception):
    """A link cannot be read or applied. The message names the cause and the cure."""


@dataclass(frozen=True)
class Queue:
    """How much may wait for the bottleneck before new packets are dropped."""

    size: float
    unit: Literal["ms", "bytes", "packets"]

    def limit_bytes(self, rate_kbps: float) -> float:
        if self.unit == "ms":
            return max(rate_kbps * BYTES_PER_KBIT * self.size / 1000, 2 * FULL_PACKET_BYTES)
        return self.size if self.unit == "bytes" else math.inf


@dataclass(frozen=True)
class Conditions:
    """One direction at one moment. Shares run from 0 to 1."""

    # At 0 packets wait in the queue, as they do in a modem that has lost its signal.
    rate_kbps: float = UNLIMITED_KBPS
    delay_ms: float = 0.0
    # The delay varies evenly by this much either way, and packets keep their order.
    jitter_ms: float = 0.0
    loss: float = 0.0
    # The mean length of a run of losses. At 1, each loss is independent of the last.
    burst_packets: float = 1.0
    # The share that skips the delay and so overtakes, as in netem.
    reorder: float = 0.0
    duplicate: float = 0.0
    queue: Queue = Queue(1000, "ms")

    @property
    def is_outage(self) -> bool:
        return self.rate_kbps == 0 or self.loss >= 1

    @property
    def capacity_kbps(self) -> float:
        return 0.0 if self.is_outage else self.rate_kbps

    def loss_transitions(self) -> tuple[float, float]:
        """For each packet, the chances that a run of losses starts, and that it ends (Gilbert's model)."""
        if self.burst_packets <= 1 or self.loss in (0, 1):
            return self.loss, 1 - self.loss
        end = min(1 / self.burst_packets, (1 - self.loss) / self.loss)
        return end * self.loss / (1 - self.loss), end


@dataclass(frozen=True)
class Step:
    duration_s: float
    conditions: Conditions


@dataclass(frozen=True)
class Direction:
    """Steps that repeat without end, unless the last one lasts FOREVER. Times count from the first."""

    steps: tuple[Step, ...]
    # Mahimahi's chances to deliver one full packet, in order. If there are any they set the capacity,
    # and the steps' rates only size the queue.
    opportunities_ms: tuple[int, ...] = ()

    @classmethod
    def steady(cls, conditions: Conditions) -> Self:
        return cls((Step(FOREVER, conditions),))

    @property
    def repeats(self) -> bool:
        return self.steps[-1].duration_s != FOREVER

    @property
    def duration_s(self) -> float:
        """Until it repeats or changes no more."""
        return math.fsum(step.duration_s for step in self.steps if step.duration_s != FOREVER)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(
            [step.duration_s for step in self.steps],
            [step.conditions.capacity_kbps * BYTES_PER_KBIT for step in self.steps],
            [time_ms / 1000 for time_ms in self.opportunities_ms],
            FULL_PACKET_BYTES,
        )

    @cached_property
    def queue_limits_bytes(self) -> tuple[float, ...]:
        """For each step. Through an outage the queue keeps the size it had."""
        rates = [step.conditions.rate_kbps for step in self.steps]
        rate_kbps = next(filter(None, rates), 0.0)
        limits = []
        for step in self.steps:
            rate_kbps = step.conditions.rate_kbps or rate_kbps
            limits.append(step.conditions.queue.limit_bytes(rate_kbps))
        return tuple(limits)

    def at(self, time_s: float) -> Conditions:
        return self.steps[self.timeline.step_at(time_s)].conditions

    def capacity_bytes(self, start_s: float, end_s: float) -> float:
        return self.timeline.bytes_by(end_s) - self.timeline.bytes_by(start_s)

    def mean_kbps(self, start_s: float = 0.0, end_s: float | None = None) -> float:
        """Over an interval, or else over the whole duration."""
        end_s = self.duration_s if end_s is None else end_s
        if end_s <= start_s:
            return self.at(start_s).capacity_kbps
        return self.capacity_bytes(start_s, end_s) / BYTES_PER_KBIT / (end_s - start_s)

    def outages(self, end_s: float, shortest_s: float = 1.0) -> list[tuple[float, float]]:
        """When each spell with no capacity starts and ends, up to `end_s`."""
        return [(start, end) for start, end in self.timeline.gaps(end_s) if end - start >= shortest_s]

    def changed(self, **settings: Any) -> Self:
        """The same, with these fields of Conditions set in every step."""
        steps = (replace(step, conditions=replace(step.conditions, **settings)) for step in self.steps)
        return replace(self, steps=tuple(steps))


@dataclass(frozen=True)
class Link:
    name: str
    # From sender to server, and back.
    up: Direction
    down: Direction
    about: str = ""
    # Whether it is modelled or recorded, and from what.
    origin: str = ""
    # How its file was understood, wherever that could have gone another way.
    notes: tuple[str, ...] = ()

    @classmethod
    def steady(cls, rate_kbps: float, round_trip_ms: float = 0.0, **settings: Any) -> Self:
        """The same both ways and for ever. Settings are fields of Conditions."""
        both = Direction.steady(Conditions(rate_kbps, round_trip_ms / 2, **settings))
        return cls(f"{rate_kbps:g} kbit/s", both, both)

    @property
    def duration_s(self) -> float:
        return self.up.duration_s or self.down.duration_s

    def round_trip_s(self, time_s: float = 0.0) -> float:
        return (self.up.at(time_s).delay_ms + self.down.at(time_s).delay_ms) / 1000

    def with_round_trip(self, round_trip_ms: float) -> Self:
        up, down = (way.changed(delay_ms=round_trip_ms / 2) for way in (self.up, self.down))
        return replace(self, up=up, down=down)
