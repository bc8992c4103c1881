"""A replay's results as one HTML page. The first result is the one that was asked for."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import fmean, median

from firstk.replay.scoring import Curve, Result
from firstk.replay.summary import LABELS
from firstk.replay.text_report import figure_rows
from firstk.replay.thresholds import Verdict
from firstk.replay.trial import Trial
from firstk.report import Axis, Figure, Html, Series, gallery, line_chart, page, section, table, tiles

HEADLINES = ("delay_p50_ms", "delay_p95_ms", "floor_delay_p95_ms", "link_use", "fps", "ms_ssim_db")
MOST_POINTS = 600
# Colours that no contender has.
_GREY, _SECOND = 5, 6
_MEASURES = (
    "A frame's delay runs from its capture until it, or a later one, is decoded, so a skipped frame counts. "
    "The floor is the same for one small packet a frame. Link use is wire bytes delivered over capacity."
)


def render(trial: Trial, results: Sequence[Result], verdicts: Sequence[Verdict]) -> str:
    ours, link = results[0], trial.link
    facts = [
        f"{ours.summary.in_words('duration_s')} over real WebRTC",
        link.about,
        link.origin,
        f"seed {trial.seed}",
    ]
    parts = [
        tiles({LABELS[key]: ours.summary.in_words(key) for key in HEADLINES}),
        section("Over time", *_charts(results), note="; ".join(link.notes)),
        section(
            "Figures", table(["", *(each.name for each in results)], figure_rows(results)), note=_MEASURES
        ),
    ]
    if verdicts:
        rows = [
            [v.test, "-" if v.value is None else f"{v.value:g}", "passed" if v.passed else "FAILED"]
            for v in verdicts
        ]
        parts.insert(1, section("Assertions", table(["Test", "Found", "Verdict"], rows)))
    if ours.breaks:
        parts.append(
            section("Recovery", _recoveries(results), note="From the link's return to a fresh picture.")
        )
    if any(each.stills for each in results):
        parts.append(section("Frames", *_galleries(results)))
    return page(str(trial), " · ".join(filter(None, facts)), *parts)


def _charts(results: Sequence[Result]) -> list[Html]:
    ours = results[0]
    duration_s = ours.summary.duration_s

    def chart(title: str, series: Iterable[Series], y: Axis) -> Html:
        return line_chart(title, list(series), Axis("seconds", 0, duration_s), y, wide=True)

    def thinned(result: Result, key: str, merge: Callable[[list[float]], float] = fmean) -> Curve:
        return _thinned(result.curves[key], duration_s, merge)

    capacity = Series("capacity", ours.curves["capacity_kbps"], "area", _GREY)
    estimate = Series("firstk's estimate", thinned(ours, "estimate_kbps"), "dashed", _SECOND)
    sent = [Series(f"{r.name} sent", r.curves["sent_kbps"], "steps", n) for n, r in enumerate(results)]
    floor = Series("floor", thinned(ours, "floor_ms", max), "dashed", _GREY)
    delays = [Series(r.name, thinned(r, "delay_ms", max), colour=n) for n, r in enumerate(results)]
    quality = [Series(r.name, thinned(r, "ms_ssim_db"), colour=n) for n, r in enumerate(results)]
    charts = [
        chart("Rate", [capacity, estimate, *sent], Axis("kbit/s", 0, _rate_ceiling(capacity, sent[0]))),
        chart("Frame delay", *_delay_chart_parts([floor, *delays])),
        chart("Quality of the pictures shown", quality, Axis("MS-SSIM, dB")),
    ]
    if ours.curves["k"]:
        charts.insert(1, chart("Channels shown", [Series("k", thinned(ours, "k"), "steps")], Axis("k", 0)))
    return charts


def _thinned(curve: Curve, duration_s: float, merge: Callable[[list[float]], float]) -> Curve:
    """At most a point for every other pixel, and a gap wherever there is none for long."""
    slot_s = duration_s / MOST_POINTS
    spacings_s = [after[0] - before[0] for before, after in pairwise(curve)]
    gap_s = max(8 * median(spacings_s or [0]), 3 * slot_s, 1)
    slots = groupby(curve, lambda point: point[0] // slot_s)
    points: Curve = []
    for slot, group in slots:
        if points and slot * slot_s - points[-1][0] > gap_s:
            points.append((slot * slot_s, math.nan))
        points.append((slot * slot_s, merge([value for _, value in group])))
    return points


def _rate_ceiling(capacity: Series, sent: Series) -> float | None:
    """A trace's spikes and a rival's floods are cut off, or they would flatten all the rest."""
    rates_kbps = [rate for _, rate in capacity.points if rate > 0]
    useful_kbps = min(max(rates_kbps), 6 * median(rates_kbps)) if rates_kbps else 0
    return 1.25 * max(useful_kbps, *(rate for _, rate in sent.points)) or None


def _delay_chart_parts(series: list[Series]) -> tuple[list[Series], Axis]:
    """Once some delays run to seconds, only a logarithmic axis still shows the small ones."""
    if not any(delay_ms > 1000 for each in series for _, delay_ms in each.points):
        return series, Axis("ms", 0)
    in_seconds = [replace(each, points=[(at, ms / 1000) for at, ms in each.points]) for each in series]
    return in_seconds, Axis("seconds", 0.01, log=True)


def _recoveries(results: Sequence[Result]) -> Html:
    rows = []
    for index, spell in enumerate(results[0].breaks):
        lasted = f" of {spell.end_s - spell.start_s:.1f} s" if spell.kind == "outage" else ""
        times_ms = [
            each.breaks[index].recovery_ms if index < len(each.breaks) else math.nan for each in results
        ]
        cells = [f"{ms:,.0f} ms" if math.isfinite(ms) else "none" for ms in times_ms]
        rows.append([f"{spell.kind.capitalize()}{lasted} at {spell.start_s:.1f} s", *cells])
    return table(["", *(each.name for each in results)], rows)


def _galleries(results: Sequence[Result]) -> list[Html]:
    sources = gallery(Figure(still.source_jpeg, f"source, {still.at_s:.1f} s") for still in results[0].stills)
    return [
        sources,
        *(
            gallery(
                Figure(s.shown_jpeg, f"{each.name}, {s.at_s:.1f} s: {s.ms_ssim_db:.1f} dB")
                for s in each.stills
            )
            for each in results
        ),
    ]
