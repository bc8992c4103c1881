"""A link in figures and in words, for `firstk link show` and for reports."""

from typing import Any

from netem_profiles.link import FOREVER, UNLIMITED_KBPS, Conditions, Direction, Link
from netem_profiles.units import format_rate

_BARS = "▁▂▃▄▅▆▇█"
_MOST_STEPS_SHOWN = 20
_SPARKLINE_WIDTH = 64


def figures(link: Link) -> dict[str, Any]:
    """Rates are the uplink's, and None where nothing limits them."""
    up = link.up
    rates_kbps = [step.conditions.capacity_kbps for step in up.steps]
    if up.opportunities_ms:
        rates_kbps = _rates_over_time(up, max(1, int(up.duration_s)))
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


def link_in_words(link: Link) -> str:
    found = figures(link)
    mean, least, most = (rate_in_words(found[f"{which}_kbps"]) for which in ("mean", "min", "max"))
    varies = link.up.duration_s and least != most
    ending = "repeats" if link.up.repeats else "holds"
    rows = [
        ("link", link.name),
        ("about", link.about),
        ("origin", link.origin),
        ("duration", f"{link.duration_s:,.1f} s, then it {ending}" if link.duration_s else "steady"),
        ("rate", f"mean {mean}, from {least} to {most}" if varies else mean),
        ("", _sparkline(link.up) if varies else ""),
        ("round trip", f"{found['round_trip_ms']:,.0f} ms"),
        ("outages", found["outages"] and f"{found['outages']}, {found['outage_s']:,.1f} s in all"),
        *_step_rows("uplink", link.up),
        *([("downlink", "the same")] if link.down == link.up else _step_rows("downlink", link.down)),
        *(("note", note) for note in link.notes),
    ]
    return "\n".join(f"{label:<12}{text}" for label, text in rows if text)


def _step_rows(label: str, direction: Direction) -> list[tuple[str, str]]:
    first = conditions_in_words(direction.steps[0].conditions)
    if direction.opportunities_ms:
        return [(label, f"{len(direction.opportunities_ms):,} chances to deliver, on average {first}")]
    if all(step.conditions == direction.steps[0].conditions for step in direction.steps):
        return [(label, first)]
    if len(direction.steps) > _MOST_STEPS_SHOWN:
        return [(label, f"{len(direction.steps):,} steps, the first: {first}")]
    rows: list[tuple[str, str]] = []
    start_s = 0.0
    for step in direction.steps:
        rows.append(("" if rows else label, f"{start_s:6.1f} s  {conditions_in_words(step.conditions)}"))
        start_s += step.duration_s
    return rows


def _rates_over_time(direction: Direction, slots: int) -> list[float]:
    slot_s = direction.duration_s / slots
    return [direction.mean_kbps(slot * slot_s, (slot + 1) * slot_s) for slot in range(slots)]


def _sparkline(direction: Direction) -> str:
    rates_kbps = _rates_over_time(direction, _SPARKLINE_WIDTH)
    # One spike should not flatten all the rest.
    top_kbps = sorted(rates_kbps)[int(0.95 * _SPARKLINE_WIDTH)] or max(rates_kbps)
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
