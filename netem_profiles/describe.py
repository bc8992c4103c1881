"""A link in figures and in words, for `firstk link show` and for reports."""

from typing import Any

from netem_profiles.link import FOREVER, UNLIMITED_KBPS, Conditions, Direction, Link
from netem_profiles.units import format_rate

_BARS = "▁▂▃▄▅▆▇█"


def figures(link: Link) -> dict[str, Any]:
    """Rates are the uplink's, and None where nothing limits them."""
    up = link.up
    rates_kbps = [step.conditions.capacity_kbps for step in up.steps]
    if up.opportunities_ms:
        rates_kbps = rates_over_time(up, max(1, int(up.duration_s)))
    is_limited = (
        max(rates_kbps[:-1] if link.duration_s and not up.repeats else rates_kbps, default=0) < UNLIMITED_KBPS
    )
    outages = up.outages(link.duration_s)
    return {
        "name": link.name,
        "about": link.about,
        "origin": link.origin,
        "duration_s": round(link.duration_s, 3),
        "repeats": up.repeats,
        "mean_kbps": _limited(up.mean_kbps(0, link.duration_s)) if is_limited else None,
        "min_kbps": _limited(min(rates_kbps)),
        "max_kbps": _limited(max(rates_kbps)),
        "round_trip_ms": round(_mean(up, "delay_ms") + _mean(link.down, "delay_ms"), 1),
        "loss": round(_mean(up, "loss"), 5),
        "outages": len(outages),
        "outage_s": round(sum(end - start for start, end in outages), 3),
        "notes": list(link.notes),
    }


def rates_over_time(direction: Direction, slots: int) -> list[float]:
    slot_s = direction.duration_s / slots
    return [direction.mean_kbps(slot * slot_s, (slot + 1) * slot_s) for slot in range(slots)]


def sparkline(direction: Direction, width: int) -> str:
    rates_kbps = rates_over_time(direction, width)
    # One spike should not flatten all the rest.
    top_kbps = sorted(rates_kbps)[int(0.95 * width)] or max(rates_kbps)
    return "".join(_BARS[min(int(8 * rate / top_kbps), 7)] if rate else " " for rate in rates_kbps)


def rate_in_words(rate_kbps: float | None) -> str:
    return "unlimited" if rate_kbps is None or rate_kbps >= UNLIMITED_KBPS else format_rate(rate_kbps)


def conditions_in_words(conditions: Conditions) -> str:
    if conditions.is_outage:
        return "outage"
    parts = (
        (True, rate_in_words(conditions.rate_kbps)),
        (conditions.delay_ms, f"delay {conditions.delay_ms:g} ms"),
        (conditions.jitter_ms, f"jitter {conditions.jitter_ms:g} ms"),
        (conditions.loss, f"loss {100 * conditions.loss:.3g}%"),
        (conditions.loss and conditions.burst_packets > 1, f"burst {conditions.burst_packets:.3g}"),
        (conditions.reorder, f"reorder {100 * conditions.reorder:.3g}%"),
        (conditions.duplicate, f"duplicate {100 * conditions.duplicate:.3g}%"),
        (
            conditions.rate_kbps < UNLIMITED_KBPS,
            f"queue {conditions.queue.size:,.0f} {conditions.queue.unit}",
        ),
    )
    return ", ".join(text for applies, text in parts if applies)


def _limited(rate_kbps: float) -> float | None:
    return round(rate_kbps, 1) if rate_kbps < UNLIMITED_KBPS else None


def _mean(direction: Direction, field: str) -> float:
    """Over the time that the link is up."""
    steps = [step for step in direction.steps if not step.conditions.is_outage] or list(direction.steps)
    timed = [(step.duration_s, step.conditions) for step in steps if step.duration_s != FOREVER]
    weighted = timed or [(1.0, steps[-1].conditions)]
    total: float = sum(weight * getattr(conditions, field) for weight, conditions in weighted)
    return total / sum(weight for weight, _ in weighted)
