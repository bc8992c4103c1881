"""Pictures that another thread hands over, as a program's own loop makes them."""

import threading
import time
from collections.abc import Generator
from functools import partial

import av

from edge_sender.scaling import Size
from edge_sender.sources.capture import DEFAULT_FPS, MAX_LAG_S, Capture, Playhead, Scalable
from edge_sender.sources.developing import Developer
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
        self._developer = Developer()
        # Pictures that were replaced before they were taken, since the last capture.
        self._dropped_frames = 0
        self._origin_s = time.monotonic()

    def hand(self, bgr: Pixels) -> None:
        """The array is copied, so the caller may reuse it at once."""
        newest = bgr.copy(), time.monotonic()
        with self._changed:
            self._dropped_frames += self._newest is not None
            self._newest = newest
            self._changed.notify()

    def end(self) -> None:
        """The captures end after the picture that is waiting."""
        with self._changed:
            self._has_ended = True
            self._changed.notify()

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        while newest := self._take():
            bgr, handed_at_s, dropped_frames = newest
            if time.monotonic() - handed_at_s < MAX_LAG_S:
                yield Capture(
                    handed_at_s - self._origin_s,
                    partial(Picture.from_bgr, bgr),
                    is_live=True,
                    scalable=Scalable((bgr.shape[1], bgr.shape[0]), partial(self._develop_at, bgr)),
                    dropped_frames=dropped_frames,
                )

    def _take(self) -> tuple[Pixels, float, int] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._has_ended)
            newest, self._newest = self._newest, None
            dropped_frames, self._dropped_frames = self._dropped_frames, 0
            return (*newest, dropped_frames) if newest else None

    def _develop_at(self, bgr: Pixels, size: Size) -> Picture:
        if size == bgr.shape[1::-1]:
            return Picture.from_bgr(bgr)
        return self._developer.develop_at(av.VideoFrame.from_numpy_buffer(bgr, "bgr24"), size)
