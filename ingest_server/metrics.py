"""The streams' Prometheus metrics, read from them at the moment of the scrape."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ingest_server.histograms import add_histogram
from ingest_server.models.metrics import ModelCollector
from ingest_server.status import StreamState
from ingest_server.stream import Stream

PREFIX = "firstk_stream_"

# Each is a name, its help, and how to read it. A gauge that is not known just now is left out.
GAUGES: list[tuple[str, str, Callable[[Stream], float | None]]] = [
    ("up", "1 while fresh frames arrive.", lambda s: s.state is StreamState.LIVE),
    ("picture_age_seconds", "Time since the newest frame came.", lambda s: s.age_s),
    ("bitrate_bps", "Wire bits received a second.", lambda s: 1000 * s.history.latest.bitrate_kbps),
    ("estimate_bps", "The sender's estimate of the link's rate.", lambda s: s.stats.estimate_bps),
    ("k", "Channels in the newest picture.", lambda s: s.newest.origin.k if s.newest else None),
    ("loss_ratio", "The share of recent packets that were lost.", lambda s: s.stats.loss),
    ("round_trip_seconds", "The round trip, as the sender measures it.", lambda s: s.stats.round_trip_s),
    ("viewers", "Open M-JPEG and WebSocket viewers.", lambda s: s.pictures.viewers),
    (
        "encode_seconds",
        "The sender's wall time to encode a typical recent frame.",
        lambda s: s.cpu_report.encode_ms / 1000 if s.cpu_report else None,
    ),
    (
        "cpu_limited",
        "1 while the sender's processor costs the stream effort, size or frames.",
        lambda s: s.cpu_report.limited if s.cpu_report else None,
    ),
]
COUNTERS: list[tuple[str, str, Callable[[Stream], int]]] = [
    ("received_bytes", "Wire bytes received.", lambda s: s.stats.wire_bytes),
    ("received_packets", "Packets received.", lambda s: s.stats.packets),
    ("lost_packets", "Packets that never came.", lambda s: s.stats.lost_packets),
    ("malformed_messages", "Messages dropped as malformed.", lambda s: s.stats.malformed_messages),
    ("connections", "Connections that senders have opened.", lambda s: s.connections_made),
]
# These also name the label that splits them.
SPLIT_COUNTERS: list[tuple[str, str, str, Callable[[Stream], Mapping[Any, int]]]] = [
    ("frames", "Camera frames, by what became of them on the link.", "outcome", lambda s: s.stats.frames),
    ("dropped_frames", "Frames that arrived but were not decoded.", "reason", lambda s: s.drops),
]
HISTOGRAMS: list[tuple[str, str, Callable[[Stream], Histogram]]] = [
    ("frame_delay_seconds", "From a frame's capture until it is parsed.", lambda s: s.delays),
    ("decode_parse_seconds", "Time to parse a frame.", lambda s: s.parse_times),
    ("decode_render_seconds", "Time to render and JPEG-code a watched frame.", lambda s: s.render_times),
]


def metrics_registry(streams: Mapping[str, Stream]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_StreamCollector(streams))
    registry.register(ModelCollector(streams))
    ProcessCollector(namespace="firstk", registry=registry)
    return registry


class _StreamCollector(Collector):
    def __init__(self, streams: Mapping[str, Stream]) -> None:
        self._streams = streams.values()

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("firstk_streams", "Streams that the server lists.", len(self._streams))
        yield GaugeMetricFamily("firstk_tasks", "Unfinished asyncio tasks.", len(asyncio.all_tasks()))
        yield from self._gauges()
        yield from self._counters()
        yield from self._histograms()

    def _gauges(self) -> Iterator[Metric]:
        for name, about, read in GAUGES:
            family = GaugeMetricFamily(PREFIX + name, about, labels=["stream"])
            for stream in self._streams:
                if (value := read(stream)) is not None:
                    family.add_metric([stream.name], value)
            yield family

    def _counters(self) -> Iterator[Metric]:
        for name, about, read in COUNTERS:
            family = CounterMetricFamily(PREFIX + name, about, labels=["stream"])
            for stream in self._streams:
                family.add_metric([stream.name], read(stream))
            yield family
        for name, about, label, read_parts in SPLIT_COUNTERS:
            family = CounterMetricFamily(PREFIX + name, about, labels=["stream", label])
            for stream in self._streams:
                for part, count in read_parts(stream).items():
                    family.add_metric([stream.name, part], count)
            yield family

    def _histograms(self) -> Iterator[Metric]:
        for name, about, read in HISTOGRAMS:
            family = Metric(PREFIX + name, about, "histogram")
            for stream in self._streams:
                add_histogram(family, {"stream": stream.name}, read(stream))
            yield family
