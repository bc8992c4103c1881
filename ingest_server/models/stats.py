"""What is counted of one model on one stream."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum

from frame_codecs.vision.detections import Detection
from frame_codecs.vision.outputs import Output
from ingest_server.histograms import histogram

# A classifier may have thousands. The first that are seen have series of their own, and the rest share one.
MAX_LABELS, OTHER_LABELS = 32, "(other)"
TIME_BUCKETS_S = (0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


class Fate(StrEnum):
    """What a model made of a frame."""

    INFERRED = "inferred"
    # The picture had not changed, so the last answer stood.
    REPEATED = "repeated"
    # A newer one came while the model was busy, or resting for `max_fps`.
    SKIPPED = "skipped"
    FAILED = "failed"


class ModelStats:
    def __init__(self, output: Output) -> None:
        labels = output.only or output.labels
        self.frames = dict.fromkeys(Fate, 0)
        self.times = histogram(TIME_BUCKETS_S)
        # From 0 where that can be afforded, as Prometheus sees no rise in a counter that starts at 1.
        self.tracks = dict.fromkeys(labels if len(labels) <= MAX_LABELS else (), 0)
        self._in_sight: Counter[str] = Counter()

    @property
    def objects(self) -> dict[str, int]:
        return {label: self._in_sight[label] for label in self.tracks}

    def count(self, in_sight: Iterable[Detection], new: Iterable[Detection]) -> None:
        for label in map(self._series, new):
            self.tracks[label] = self.tracks.get(label, 0) + 1
        self._in_sight = Counter(map(self._series, in_sight))

    def _series(self, detection: Detection) -> str:
        has_own = detection.label in self.tracks or len(self.tracks) < MAX_LABELS
        return detection.label if has_own else OTHER_LABELS
