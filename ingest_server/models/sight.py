"""A frame as models are given it."""

import threading
from dataclasses import dataclass

from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Detection
from frame_codecs.vision.model import FeatureDecoder, Model
from frame_codecs.vision.outputs import Tensors
from ingest_server.lazy_state import LazyState


class Sight:
    """A picture or its features, worked out once for all of a stream's models. Repeats share one."""

    def __init__(self, state: LazyState, size: tuple[int, int]) -> None:
        self.state, self.size = state, size
        self._content: Picture | Tensors | None = None
        self._lock = threading.Lock()

    def shown_to(self, model: Model, min_score: float) -> list[Detection]:
        """Blocks, and works from any thread."""
        with self._lock:
            if self._content is None:
                decoder = self.state.decoder
                develop = decoder.features if isinstance(decoder, FeatureDecoder) else decoder.render
                self._content = develop(self.state.get())
        if isinstance(self._content, Picture):
            return model.detect(self._content, min_score)
        return model.finish(self._content, self.size, min_score)


@dataclass(frozen=True)
class Glimpse:
    frame_id: int
    # Of its capture: by time.monotonic(), and since 1970.
    captured_at_s: float
    time_s: float
    sight: Sight
