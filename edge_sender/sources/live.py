"""A source played in real time, for a consumer that only ever wants the newest frame."""

import asyncio
import logging
import math
import threading
import time
from contextlib import closing, suppress
from typing import Self

from edge_sender.sources.capture import MAX_LAG_S, Capture, SourceError, TimedFrame
from edge_sender.sources.source import Source

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 8.0
# While catching up, a late frame is still shown this often, so that the picture keeps moving.
_CATCH_UP_INTERVAL_S = 0.25
# A camera's read cannot be broken off, so its thread may be left to end by itself. Any other is awaited,
# as a thread that is inside OpenCV when Python exits aborts the process.
_STOP_WAIT_S, _STOP_POLL_S = 1.0, 0.005


class LiveFeed:
    """Enter it, then iterate. A frame's time is when it was captured, by `time.monotonic()`.

    Iteration ends with a file, unless it loops, and raises SourceError if the file turns out to be broken.
    A camera never ends and never raises: it is retried for as long as it takes.
    """

    def __init__(self, source: Source, *, loop: bool = False) -> None:
        self._source = source
        self._repeats = loop
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)
        self._stopping = threading.Event()
        self._changed = asyncio.Event()
        self._newest: TimedFrame | None = None
        self._ending: BaseException | None = None
        # The rest belongs to the thread. The origin is when this pass's first frame is due.
        self._origin_s = -math.inf
        self._shown_at_s = -math.inf
        self._camera_state = ""

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        self._thread.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stopping.set()
        deadline_s = time.monotonic() + (_STOP_WAIT_S if self._source.is_camera else math.inf)
        # Not joined from a pool's thread, as a program that is exiting has no pools left.
        while self._thread.is_alive() and time.monotonic() < deadline_s:
            await asyncio.sleep(_STOP_POLL_S)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> TimedFrame:
        """The newest frame not yet handed over. Cancelling the wait loses nothing."""
        while self._newest is None:
            if self._ending:
                raise self._ending
            self._changed.clear()
            await self._changed.wait()
        frame, self._newest = self._newest, None
        return frame

    def _receive(self, news: TimedFrame | BaseException) -> None:
        if isinstance(news, TimedFrame):
            self._newest = news
        else:
            self._ending = news
        self._changed.set()

    def _post(self, news: TimedFrame | BaseException) -> None:
        with suppress(RuntimeError):  # The event loop has closed.
            self._loop.call_soon_threadsafe(self._receive, news)

    def _run(self) -> None:
        try:
            if self._source.is_camera:
                self._keep_connecting()
            else:
                self._play_once()
                while self._repeats and not self._stopping.is_set():
                    self._play_once()
        except Exception as error:
            self._post(error)
        else:
            self._post(StopAsyncIteration())

    def _keep_connecting(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            started_s = time.monotonic()
            try:
                self._play_once()
                trouble = f"camera {self._source.name} ended its stream"
            except SourceError as error:
                trouble = str(error)
            self._report(logging.WARNING, f"{trouble} (retrying)")
            # Only a camera that stayed up earns a quick retry, or one that flaps would flood the log.
            if self._shown_at_s - started_s > LONGEST_RETRY_S:
                retry_s = FIRST_RETRY_S
            self._stopping.wait(retry_s)
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _report(self, level: int, state: str) -> None:
        if state != self._camera_state and not self._stopping.is_set():
            log.log(level, "%s", state)
        self._camera_state = state

    def _play_once(self) -> None:
        end_s = 0.0
        with closing(self._source.unscaled_captures(lambda: time.monotonic() - self._origin_s)) as captures:
            for index, capture in enumerate(captures):
                if self._stopping.is_set():
                    return
                self._play(capture, is_first=index == 0)
                end_s = capture.time_s + 1 / self._source.fps
        self._origin_s += end_s

    def _play(self, capture: Capture, is_first: bool) -> None:
        now_s = time.monotonic()
        if not (is_first or capture.is_live) and self._is_too_late(capture, now_s):
            return
        picture, full_size = self._source.develop_live(capture)
        developed_s = time.monotonic()
        if is_first:
            self._origin_s = max(self._origin_s, developed_s)
        due_s = now_s if capture.is_live else self._origin_s + capture.time_s
        if self._stopping.wait(due_s - time.monotonic()):
            return
        self._shown_at_s = time.monotonic()
        source_s = capture.decode_s + developed_s - now_s
        self._post(
            TimedFrame(picture, due_s, full_size, max(due_s, developed_s), capture.interval_s, source_s)
        )
        if self._source.is_camera:
            self._report(logging.INFO, "camera {} is up at {}x{}".format(self._source.name, *full_size))

    def _is_too_late(self, capture: Capture, now_s: float) -> bool:
        lag_s = now_s - self._origin_s - capture.time_s
        is_frozen = now_s - self._shown_at_s > _CATCH_UP_INTERVAL_S
        return lag_s > (MAX_LAG_S if is_frozen else 1 / self._source.fps)
