"""Turning a recording into figures, curves and sample frames. Times here are seconds into the run."""

import logging
import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from codec_lab.measures.quality import ms_ssim_db
from firstk import link_measures as measures
from firstk.replay.recording import Reading, Recording
from firstk.replay.run import READING_INTERVAL_S
from firstk.replay.summary import Break, Summary
from firstk.replay.trial import Trial
from frame_codecs.picture import Picture
from netem_profiles.link import BYTES_PER_KBIT, UNLIMITED_KBPS

log = logging.getLogger(__name__)

Curve = list[tuple[float, float]]

MOST_RATE_POINTS = 300
SHORTEST_RATE_SLOT_S = 0.5
STILL_COUNT = 4
STILL_WIDTH_PX = 640
# Timers this late mean that the figures say more about the machine than about the link.
OVERLOADED_LAG_S = 0.03


@dataclass(frozen=True)
class Still:
    at_s: float
    ms_ssim_db: float
    source_jpeg: bytes
    shown_jpeg: bytes


@dataclass(frozen=True)
class Result:
    name: str
    summary: Summary
    breaks: list[Break]
    # By what they plot, in the units of the summary's keys.
    curves: dict[str, Curve]
    stills: list[Still]
    was_interrupted: bool


def score(trial: Trial, name: str, recording: Recording, was_interrupted: bool) -> Result:
    first, last = recording.readings[0], recording.readings[-1]
    duration_s, end_s = last.at - first.at, recording.ended_at - first.at
    all_captures = [captured - first.at for captured in recording.captures]
    captures = all_captures[: bisect_left(all_captures, duration_s)]
    all_shown = [(frame.captured - first.at, frame.shown_at - first.at) for frame in recording.shown]
    shown = [(captured, at) for captured, at in all_shown if captured < duration_s]
    delays_s = measures.frame_delays_s(captures, all_shown, end_s)
    floor_s = measures.floor_delays_s(all_captures, trial.link.up, end_s, trial.seed)[: len(captures)]
    pairs = [
        (captured - first.at, sample.source, sample.shown.resized(*sample.source.size))
        for captured, sample in recording.samples.items()
        if sample.shown
    ]
    quality = [(at_s, ms_ssim_db(source.to_bgr(), seen.to_bgr())) for at_s, source, seen in pairs]
    channels = [(frame.captured - first.at, float(frame.k)) for frame in recording.shown if frame.k]
    breaks = _breaks(trial, all_shown, duration_s)
    traffic = _traffic(first, last)
    delay_p95_ms, floor_p95_ms = (measures.percentile_ms(each, 95) for each in (delays_s, floor_s))
    summary = Summary(
        duration_s=duration_s,
        link_use=measures.link_use(traffic["delivered_kbps"], traffic["capacity_kbps"]),
        delay_p50_ms=measures.percentile_ms(delays_s, 50),
        delay_p95_ms=delay_p95_ms,
        floor_delay_p95_ms=floor_p95_ms,
        over_floor_p95_ms=delay_p95_ms - floor_p95_ms,
        fps=len(shown) / duration_s,
        shown_share=len(shown) / len(captures),
        longest_freeze_ms=1000 * float(np.diff([0, *(at for _, at in all_shown), end_s]).max()),
        ms_ssim_db=_mean(quality),
        mean_k=_mean(channels),
        dropped_share=(last.dropped_packets - first.dropped_packets)
        / max(last.sent_packets - first.sent_packets, 1),
        recovery_ms=max((each.recovery_ms for each in breaks), default=math.nan),
        stale_frames=sum(each.stale_frames for each in breaks),
        reconnects=recording.reconnects,
        **traffic,
    )
    curves = _rate_curves(recording.readings) | {
        "estimate_kbps": [(at - first.at, kbps) for at, kbps in recording.estimates_kbps],
        "delay_ms": list(zip(captures, 1000 * delays_s, strict=True)),
        "floor_ms": list(zip(captures, 1000 * floor_s, strict=True)),
        "k": channels,
        "ms_ssim_db": quality,
    }
    stills = [
        Still(*quality[index], _jpeg(pairs[index][1]), _jpeg(pairs[index][2]))
        for index in _evenly_spread([at_s for at_s, _ in quality], duration_s)
    ]
    _warn_of_overload(recording.readings)
    return Result(name, summary, breaks, curves, stills, was_interrupted)


def _traffic(before: Reading, after: Reading) -> dict[str, float]:
    to_kbps = 1 / BYTES_PER_KBIT / (after.at - before.at)
    capacity_kbps = (after.capacity_bytes - before.capacity_bytes) * to_kbps
    return {
        # Even a short spell with no limit leaves no capacity to speak of.
        "capacity_kbps": capacity_kbps if capacity_kbps < UNLIMITED_KBPS / 10 else math.nan,
        "sent_kbps": (after.sent_bytes - before.sent_bytes) * to_kbps,
        "delivered_kbps": (after.delivered_bytes - before.delivered_bytes) * to_kbps,
    }


def _rate_curves(readings: list[Reading]) -> dict[str, Curve]:
    stride = max(round(SHORTEST_RATE_SLOT_S / READING_INTERVAL_S), len(readings) // MOST_RATE_POINTS)
    edges = [*readings[: max(len(readings) - stride, 1) : stride], readings[-1]]
    slots = [(before.at - edges[0].at, _traffic(before, after)) for before, after in pairwise(edges)]
    slots.append((edges[-1].at - edges[0].at, slots[-1][1]))
    return {key: [(at_s, traffic[key]) for at_s, traffic in slots] for key in slots[0][1]}


def _breaks(trial: Trial, shown: list[measures.Shown], duration_s: float) -> list[Break]:
    outages = {*trial.link.up.outages(duration_s), *trial.link.down.outages(duration_s)}
    spells = [("outage", *spell) for spell in outages] + [("rebind", at_s, at_s) for at_s in trial.rebinds_s]
    return [
        Break(
            kind,
            start_s,
            end_s,
            1000 * measures.recovery_s(end_s, shown),
            measures.stale_frames(end_s, shown),
        )
        for kind, start_s, end_s in sorted(spells, key=lambda spell: spell[1])
        if end_s < duration_s - READING_INTERVAL_S
    ]


def _mean(curve: Curve) -> float:
    return fmean(value for _, value in curve) if curve else math.nan


def _evenly_spread(times_s: list[float], duration_s: float) -> list[int]:
    """The same moments for every contender, as nearly as each has a picture for them."""
    moments = (np.arange(STILL_COUNT) + 0.5) / STILL_COUNT * duration_s
    return sorted({int(np.abs(np.array(times_s) - moment).argmin()) for moment in moments if times_s})


def _jpeg(picture: Picture) -> bytes:
    width, height = picture.size
    scale = min(STILL_WIDTH_PX / width, 1)
    return picture.resized(round(width * scale), max(round(height * scale), 1)).to_jpeg(92)


def _warn_of_overload(readings: list[Reading]) -> None:
    lag_s = np.percentile(np.diff([reading.at for reading in readings]), 95) - READING_INTERVAL_S
    if lag_s > OVERLOADED_LAG_S:
        log.warning(
            "this machine ran %.0f ms late, which adds to the delays; lower --size or --fps", 1000 * lag_s
        )
