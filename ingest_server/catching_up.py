"""What is done about an unwatched stream's unparsed frames, once somebody wants its picture.

Parsing them all gives the sharpest picture, but takes about a tenth of a second. A busy server cannot
spare that, and asks the sender to start afresh instead.
"""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from frame_codecs.interface import CodecError
from ingest_server.lazy_state import LazyState
from ingest_server.parsing import CAUGHT_UP_FRAMES
from ingest_server.workers import Workers

FRESH_START_PATIENCE_S = 2.0


class CatchUp:
    def __init__(self, workers: Workers) -> None:
        # None while the stream has no sender.
        self.ask_for_refresh: Callable[[], None] | None = None
        self._workers = workers
        self._newest: LazyState | None = None
        self._news = asyncio.Event()

    def note(self, newest: LazyState) -> None:
        self._newest = newest
        self._news.set()

    async def run(self) -> None:
        """Afterwards the newest frame is quick to render, if that can be had."""
        frames_before = math.inf
        while (frames := self._unparsed_count) > CAUGHT_UP_FRAMES:
            is_gaining = frames < frames_before and not self._workers.are_busy
            if not is_gaining and await self._started_afresh():
                return
            async with self._workers.catching_up:
                assert self._newest
                try:
                    await asyncio.to_thread(self._newest.get)
                except CodecError:
                    return
            if not is_gaining:
                return
            frames_before = frames

    @property
    def _unparsed_count(self) -> int:
        return len(self._newest.unparsed()) if self._newest else 0

    async def _started_afresh(self) -> bool:
        if self.ask_for_refresh:
            self.ask_for_refresh()
            with suppress(TimeoutError):
                async with asyncio.timeout(FRESH_START_PATIENCE_S):
                    while self._unparsed_count > CAUGHT_UP_FRAMES:
                        self._news.clear()
                        await self._news.wait()
                return True
        return False
