"""Pictures that another thread hands over, as a program's own loop makes them."""

import threading
import time
from collections.abc import Generator
from functools import partial

from edge_sender.sources.capture import DEFAULT_FPS, MAX_LAG_S, Capture, Playhead
from frame_codecs.picture import Picture, Pixels


class Handed:
    """Holds only the newest."""

    name = "the program's frames"
    frame_count = None
    fps = DEFAULT_FPS

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._newest: tuple[Pixels, float] | None = None
        self._has_ended = False
        self._origin_s = time.monotonic()

    def hand(self, bgr: Pixels) -> None:
        """The array is copied, so the caller may reuse it at once."""
        newest = bgr.copy(), time.monotonic()
        with self._changed:
            self._newest = newest
            self._changed.notify()

    def end(self) -> None:
        """The captures end after the picture that is waiting."""
        with self._changed:
            self._has_ended = True
            self._changed.notify()

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        while newest := self._take():
            bgr, handed_at_s = newest
            if time.monotonic() - handed_at_s < MAX_LAG_S:
                yield Capture(handed_at_s - self._origin_s, partial(Picture.from_bgr, bgr), is_live=True)

    def _take(self) -> tuple[Pixels, float] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._has_ended)
            newest, self._newest = self._newest, None
            return newest
