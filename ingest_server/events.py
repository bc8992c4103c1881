"""A stream's events, for any number of subscribers. One who falls behind loses the oldest."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

MAX_WAITING_EVENTS = 256


class Event(NamedTuple):
    kind: str
    data: Mapping[str, object]


class Events:
    def __init__(self) -> None:
        self._queues: set[asyncio.Queue[Event | None]] = set()

    @property
    def are_followed(self) -> bool:
        return bool(self._queues)

    @contextmanager
    def subscription(self) -> Iterator[asyncio.Queue[Event | None]]:
        """None marks the end."""
        queue: asyncio.Queue[Event | None] = asyncio.Queue(MAX_WAITING_EVENTS)
        self._queues.add(queue)
        try:
            yield queue
        finally:
            self._queues.remove(queue)

    def publish(self, kind: str, data: Mapping[str, object]) -> None:
        self._hand_out(Event(kind, data))

    def close(self) -> None:
        self._hand_out(None)

    def _hand_out(self, event: Event | None) -> None:
        for queue in self._queues:
            if queue.full():
                queue.get_nowait()
            queue.put_nowait(event)
