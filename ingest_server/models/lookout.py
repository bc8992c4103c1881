"""All the models that look at one stream. Like the stream it outlives connections, and so do its tracks."""

from collections.abc import Callable

from frame_codecs.interface import Decoder
from frame_codecs.vision.model import FeatureDecoder
from ingest_server.models.roster import Roster
from ingest_server.models.sight import Glimpse, Sight
from ingest_server.models.watcher import Report, Watcher
from ingest_server.parsing import DecodedFrame


class Lookout:
    def __init__(self, stream: str, roster: Roster, publish: Callable[[Report], None]) -> None:
        self.watchers: dict[str, Watcher] = {}
        self.has_pixels = True
        self._stream, self._roster, self._publish = stream, roster, publish
        self._decoder: Decoder | None = None
        self._sight: Sight | None = None

    def connect(self, decoder: Decoder) -> None:
        """Another codec may bring other models, so it starts afresh."""
        if decoder is self._decoder:
            return
        self.close()
        self._decoder, self.has_pixels = decoder, not isinstance(decoder, FeatureDecoder)
        self.watchers = {
            each.model.name: Watcher(self._stream, each, self._publish)
            for each in self._roster.assignments(self._stream, decoder)
        }

    def show(self, decoded: DecodedFrame, time_s: float) -> None:
        # The last frames of a sender that has just been replaced may be another codec's.
        if not self.watchers or decoded.state.decoder is not self._decoder:
            return
        if self._sight is None or self._sight.state is not decoded.state:
            self._sight = Sight(decoded.state, decoded.origin.size)
        glimpse = Glimpse(decoded.frame.id, decoded.frame.captured_at, time_s, self._sight)
        for watcher in self.watchers.values():
            watcher.offer(glimpse)

    def close(self) -> None:
        for watcher in self.watchers.values():
            watcher.close()
