"""The Prometheus metrics of downstream models."""

from collections.abc import Iterator, Mapping

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ingest_server.histograms import add_histogram
from ingest_server.status import StreamState
from ingest_server.stream import Stream

PREFIX = "firstk_model_"
_WHOSE = ("stream", "model")


class ModelCollector(Collector):
    def __init__(self, streams: Mapping[str, Stream]) -> None:
        self._streams = streams.values()

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily(PREFIX + "up", "0 while the model fails or hangs.", labels=_WHOSE)
        frames = CounterMetricFamily(
            PREFIX + "frames", "Frames, by what the model made of them.", labels=[*_WHOSE, "outcome"]
        )
        objects = GaugeMetricFamily(PREFIX + "objects", "Objects in sight.", labels=[*_WHOSE, "label"])
        tracks = CounterMetricFamily(PREFIX + "tracks", "Tracks that have begun.", labels=[*_WHOSE, "label"])
        times = Metric(PREFIX + "inference_seconds", "Time to render a frame and run the model.", "histogram")
        for stream in self._streams:
            for name, watcher in stream.lookout.watchers.items():
                whose, stats, is_up = (stream.name, name), watcher.stats, not watcher.trouble.is_present
                up.add_metric(whose, is_up)
                in_sight = stats.objects if is_up and stream.state is StreamState.LIVE else {}
                for family, counts in ((frames, stats.frames), (objects, in_sight), (tracks, stats.tracks)):
                    for part, count in counts.items():
                        family.add_metric([*whose, part], count)
                add_histogram(times, dict(zip(_WHOSE, whose, strict=True)), stats.times)
        yield from (up, frames, objects, tracks, times)
