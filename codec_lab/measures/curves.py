"""Rate-quality curves, and the Bjøntegaard delta rate (BD-rate) between two of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal, TypeVar

import numpy as np

from codec_lab.measures.quality import ms_ssim_db, psnr_db
from frame_codecs.picture import Pixels

Metric = Literal["ms_ssim_db", "psnr_db", "accuracy"]
Span = tuple[float, float]

_SAMPLES = 200


@dataclass(frozen=True)
class Rated:
    """A point of a curve. Each kind has a field for each of its metrics."""

    bits_per_pixel: float

    def quality(self, metric: Metric) -> float:
        return float(getattr(self, metric))


@dataclass(frozen=True)
class Point(Rated):
    ms_ssim_db: float
    psnr_db: float


AnyPoint = TypeVar("AnyPoint", bound=Rated)


def measure(source: Sequence[Pixels], decoded: Sequence[Pixels], size_bytes: int, every: int = 1) -> Point:
    """Quality is the mean of each picture's dB, over every so many pictures."""
    pairs = list(zip(source, decoded, strict=True))[::every]
    return Point(
        8 * size_bytes / sum(picture.shape[0] * picture.shape[1] for picture in source),
        fmean(ms_ssim_db(*pair) for pair in pairs),
        fmean(psnr_db(*pair) for pair in pairs),
    )


def frontier(curve: Iterable[AnyPoint], metric: Metric) -> list[AnyPoint]:
    """By rising rate, without the points that a cheaper one matches."""
    kept: list[AnyPoint] = []
    for point in sorted(curve, key=lambda point: (point.bits_per_pixel, -point.quality(metric))):
        if not kept or point.quality(metric) > kept[-1].quality(metric):
            kept.append(point)
    return kept


def shared_span(curves: Iterable[Sequence[Rated]], metric: Metric, within: Span) -> Span | None:
    """The part of `within` that all the curves reach, if there is any."""
    frontiers = [frontier(curve, metric) for curve in curves]
    low = max(within[0], *(points[0].quality(metric) for points in frontiers))
    high = min(within[1], *(points[-1].quality(metric) for points in frontiers))
    return (low, high) if low < high else None


def bd_rate_percent(
    anchor: Sequence[Rated], tested: Sequence[Rated], metric: Metric, span: Span
) -> float | None:
    """How many more bits `tested` needs at equal quality. None unless both curves reach over the whole span.

    Log rate is joined by straight lines, which cannot swing as Bjøntegaard's cubic does.
    """
    if shared_span((anchor, tested), metric, span) != span:
        return None
    qualities = np.linspace(*span, _SAMPLES)
    anchor_log, tested_log = (
        np.interp(qualities, [p.quality(metric) for p in points], np.log([p.bits_per_pixel for p in points]))
        for points in (frontier(anchor, metric), frontier(tested, metric))
    )
    return 100 * float(np.expm1(np.mean(tested_log - anchor_log)))
