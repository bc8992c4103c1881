"""Histograms that a stream keeps for itself, and that get their names and labels only when scraped."""

from collections.abc import Mapping

from prometheus_client import Histogram, Metric


def histogram(buckets_s: tuple[float, ...]) -> Histogram:
    return Histogram("unnamed", "", buckets=buckets_s, registry=None)


def add_histogram(family: Metric, labels: Mapping[str, str], kept: Histogram) -> None:
    (own,) = kept.collect()
    for sample in own.samples:
        if (suffix := sample.name.removeprefix(own.name)) != "_created":
            family.add_sample(family.name + suffix, {**labels, **sample.labels}, sample.value)
