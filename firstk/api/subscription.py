"""What a program reads a stream's frames or detections from."""

import asyncio
import weakref
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Generic, Self, TypeVar

from firstk.api.background import Background

Item = TypeVar("Item")
# Takes the way to make an item, which is made only if it is read.
Put = Callable[[Callable[[], Item]], None]


class Subscription(Generic[Item]):
    """Read it with `for`, `async for` or `get`. `watch_frames` and `watch_detections` make one.

    Like a file, it closes with `with`, `async with` or `close`, or when nothing refers to it any more.
    """

    def __init__(self, follow: Callable[[Put[Item]], Coroutine[None, None, None]], most_waiting: int) -> None:
        waiting: deque[Callable[[], Item]] = deque(maxlen=most_waiting)
        background = Background()

        # It must not refer to `self`, or a subscription that was left would never close.
        def put(make: Callable[[], Item]) -> None:
            waiting.append(make)
            background.announce()

        background.start(follow(put))
        self._waiting, self._background = waiting, background
        self._stop = weakref.finalize(self, background.stop)

    def get(self, timeout_s: float | None = None) -> Item | None:
        """The next item, or None if none comes in that time, or it is closed."""
        self._background.wait(self._waiting.__len__, timeout_s)
        return self._take()

    def close(self) -> None:
        """From any thread. A loop that is reading it ends."""
        self._stop()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        while (item := self.get()) is None:
            if self._is_over:
                raise StopIteration
        return item

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Item:
        """Cancelling the wait loses nothing."""
        while True:
            await self._background.wait_async(self._waiting.__len__)
            if (item := self._take()) is not None:
                return item
            if self._is_over:
                raise StopAsyncIteration

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)

    @property
    def _is_over(self) -> bool:
        return not self._stop.alive

    def _take(self) -> Item | None:
        if self._is_over:
            return None
        try:
            make = self._waiting.popleft()
        except IndexError:
            self._background.check()
            return None
        return make()
