"""As much of a source as belongs in a file."""

import logging
import math
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Self

from edge_sender.sources import Frame, Source, SourceError

log = logging.getLogger(__name__)


class Recording:
    """A camera's frames cannot be had again, so Ctrl-C or a lost camera ends the recording but keeps it."""

    def __init__(self, source: Source, duration_s: float | None) -> None:
        if duration_s is not None and not duration_s > 0:
            raise SourceError(f"the duration must be above 0, not {duration_s:g}")
        self._source = source
        self._duration_s = duration_s or math.inf
        self._handlers = ExitStack()
        self._has_frames = self._is_stopped = False

    @property
    def frame_count(self) -> int | None:
        count = min(self._source.frame_count or math.inf, self._duration_s * self._source.fps)
        return None if self._source.is_camera or count == math.inf else math.ceil(count)

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM):
            self._handlers.callback(signal.signal, number, signal.signal(number, self._on_signal))
        return self

    def __exit__(self, *_: object) -> None:
        self._handlers.close()

    def _on_signal(self, *_: object) -> None:
        if self._is_stopped or not (self._source.is_endless and self._has_frames):
            raise KeyboardInterrupt
        self._is_stopped = True

    def __iter__(self) -> Iterator[Frame]:
        if self._source.is_endless and self._duration_s == math.inf:
            log.info("recording %s until Ctrl-C", self._source.name)
        try:
            with closing(self._source.frames()) as frames:
                for frame in frames:
                    if self._is_stopped or frame.time_s >= self._duration_s:
                        return
                    self._has_frames = True
                    yield frame
        except SourceError as error:
            if not (self._source.is_camera and self._has_frames):
                raise
            log.warning("the recording ends here, as %s", error)
        if not self._has_frames:
            raise SourceError(f"{self._source.name} sent no frame; check that it plays elsewhere")
