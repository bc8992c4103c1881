"""What the trace readers share: the user's hints, and what to assume where a recording is silent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from netem_profiles.link import (
    BYTES_PER_KBIT,
    FULL_PACKET_BYTES,
    UNLIMITED_KBPS,
    Conditions,
    Direction,
    Link,
    LinkError,
    Queue,
    Step,
)
from netem_profiles.units import format_rate

ROUND_TRIP_MS = 40.0
QUEUE_S = 1.0
_SPIKY_MEAN_OVER_MEDIAN = 4
# Where a trace starts from: it sets the rate, and anything else that it recorded.
ASSUMED = Conditions(delay_ms=ROUND_TRIP_MS / 2)


@dataclass(frozen=True)
class Hints:
    """Answers to what a table leaves open, named after the options that give them."""

    rate_unit: str | None = None
    time_unit: str | None = None
    column: str | None = None


def recorded_link(name: str, kind: str, up: Direction, notes: Sequence[str] = ()) -> Link:
    """Gives the uplink a modem's fixed buffer, and adds a way back with the same delay and no limit."""
    if not up.duration_s:
        raise LinkError("the trace covers no time; it needs at least two rows with different times")
    median_kbps = _median_kbps(up.steps)
    if up.mean_kbps() > _SPIKY_MEAN_OVER_MEDIAN * median_kbps:
        notes = [
            *notes,
            f"spikes raise the mean, and so lower link use; the median is {format_rate(median_kbps)}",
        ]
    queue_bytes = max(median_kbps * BYTES_PER_KBIT * QUEUE_S, 2 * FULL_PACKET_BYTES)
    down = up.changed(rate_kbps=UNLIMITED_KBPS, loss=0.0)
    return Link(
        name,
        up.changed(queue=Queue(round(queue_bytes), "bytes")),
        replace(down, opportunities_ms=()),
        origin=f"recorded ({kind})",
        notes=tuple(notes),
    )


def _median_kbps(steps: Sequence[Step]) -> float:
    """Over the time that the link is up. Unlike the mean, it ignores a logger's spikes."""
    spells = sorted(
        (step.conditions.rate_kbps, step.duration_s) for step in steps if step.conditions.rate_kbps
    )
    remaining_s = sum(duration_s for _, duration_s in spells) / 2
    for rate_kbps, duration_s in spells:
        if (remaining_s := remaining_s - duration_s) <= 0:
            return rate_kbps
    return 0.0
