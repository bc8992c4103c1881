"""The dear half of decoding: the newest frame becomes a JPEG when someone wants it, once for all of them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass

from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture

# High enough that this second coding costs nothing that can be seen.
JPEG_QUALITY = 92

# What renders a picture, or the JPEG that another node has made of it.
Source = Callable[[], Picture] | bytes


@dataclass(frozen=True)
class _Candidate:
    number: int
    source: Source
    facts: Mapping[str, float]
    offered_at_s: float


@dataclass(frozen=True)
class Shot:
    jpeg: bytes
    of: _Candidate

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.of.offered_at_s


class PictureFeed:
    """Holds no queue: a viewer who is slow, or a server that is, skips frames."""

    def __init__(self, pool: Executor) -> None:
        self.viewers = 0
        self.on_rendered: Callable[[float], None] = lambda took_s: None
        self.on_damaged: Callable[[], None] = lambda: None
        # Awaited before each render.
        self.prepare: Callable[[], Awaitable[None]] | None = None
        self._pool = pool
        self._newest: _Candidate | None = None
        self._shot: Shot | None = None
        self._tried_number = 0
        self._shooting: asyncio.Task[None] | None = None
        self._news = asyncio.Event()
        self.closed = asyncio.Event()

    def offer(self, source: Source, age_s: float = 0.0, **facts: float) -> None:
        """Offering the same `source` again says that the picture is still true, and costs nothing."""
        number = self._newest.number + 1 if self._newest else 1
        self._newest = _Candidate(number, source, facts, time.monotonic() - age_s)
        self._announce()

    def close(self) -> None:
        self.closed.set()
        self._announce()

    @contextmanager
    def watched(self) -> Iterator[None]:
        self.viewers += 1
        try:
            yield
        finally:
            self.viewers -= 1

    async def newest(self) -> Shot | None:
        """None if no frame has given a picture yet."""
        wanted_number = self._newest.number if self._newest else 0
        while self._tried_number < wanted_number:
            await self._join_shooting()
        return self._shot

    async def after(self, seen: Shot | None) -> Shot | None:
        """The newest picture, as soon as it is newer than `seen`. None once the feed has closed."""
        while not self.closed.is_set():
            if self._newest and self._tried_number < self._newest.number:
                await self._join_shooting()
            elif self._shot is seen:
                await self._news.wait()
            if self._shot is not seen:
                return self._shot
        return None

    def _announce(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    async def _join_shooting(self) -> None:
        if self._shooting is None or self._shooting.done():
            self._shooting = asyncio.create_task(self._shoot())
        # A viewer who leaves must not take the others' picture along.
        await asyncio.shield(self._shooting)

    async def _shoot(self) -> None:
        assert self._newest
        source = self._newest.source
        ready = self._shot.jpeg if self._shot and self._shot.of.source is source else source
        if isinstance(ready, bytes):
            self._shot, self._tried_number = Shot(ready, self._newest), self._newest.number
            return
        if self.prepare:
            await self.prepare()
        candidate, jpeg, took_s = await asyncio.get_running_loop().run_in_executor(self._pool, self._render)
        self._tried_number = candidate.number
        if jpeg:
            self._shot = Shot(jpeg, candidate)
            self.on_rendered(took_s)
        else:
            self.on_damaged()

    def _render(self) -> tuple[_Candidate, bytes | None, float]:
        # Chosen only now, so that time spent waiting for a thread does not age the picture.
        candidate, started_s = self._newest, time.monotonic()
        assert candidate
        try:
            source = candidate.source
            jpeg = source if isinstance(source, bytes) else source().to_jpeg(JPEG_QUALITY)
        except CodecError:
            jpeg = None
        return candidate, jpeg, time.monotonic() - started_s
