"""Decides which relays should run, given who watches here and where each stream is, and keeps them so."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator
from functools import partial
from typing import Any

from ingest_server.audience import Audience
from ingest_server.cluster import relays
from ingest_server.cluster.calling import NodeClient
from ingest_server.cluster.hub import Hub
from ingest_server.cluster.membership import Membership
from ingest_server.directory import Directory

# Viewers wait this long for a name that no node knows, as while its node restarts.
UNKNOWN_NAME_PATIENCE_S = 30.0

# Says what a job does, and to what. A job whose key changes is started anew.
JobKey = tuple[str, ...]
Job = Callable[[], Coroutine[Any, Any, None]]


class Mirrors:
    def __init__(self, directory: Directory, membership: Membership, hub: Hub, client: NodeClient) -> None:
        self._directory, self._membership, self._hub, self._client = directory, membership, hub, client
        self._followed_somewhere: set[str] = set()
        self._running: dict[JobKey, asyncio.Task[None]] = {}
        self._is_stopped = False

    @property
    def picture_count(self) -> int:
        return sum(key[0] == "pictures" for key in self._running)

    async def learn_what_is_followed(self) -> None:
        """Events that nobody follows stay out of Redis. Raises HubError."""
        prefix = self._hub.events_prefix
        async with self._hub.asking():
            channels = await self._hub.redis.pubsub_channels(f"{prefix}*")
        self._followed_somewhere = {str(channel).removeprefix(prefix) for channel in channels}

    def align(self) -> None:
        """A relay that has failed is started again here, so call it every so often."""
        audiences, wanted = self._directory.audiences, dict[JobKey, Job]()
        for name, audience in list(audiences.items()):
            if name in self._directory.streams or audience.pictures.viewers or audience.events.are_followed:
                wanted.update(self._jobs_for(name, audience))
            else:
                audiences.dismiss(name)
        for key, task in list(self._running.items()):
            if task.done():
                del self._running[key]
            elif key not in wanted:
                self._running.pop(key).cancel()
        for key in () if self._is_stopped else wanted.keys() - self._running.keys():
            self._running[key] = asyncio.create_task(wanted[key]())

    async def stop(self) -> None:
        self._is_stopped = True
        for task in self._running.values():
            task.cancel()
        await asyncio.gather(*self._running.values(), return_exceptions=True)

    def _jobs_for(self, name: str, audience: Audience) -> Iterator[tuple[JobKey, Job]]:
        home, events = self._membership.elsewhere(name), audience.events
        if not home:
            if name not in self._directory.streams:
                yield ("give up", name), partial(self._dismiss_later, name)
            elif name in self._followed_somewhere:
                yield ("tell", name), partial(relays.tell_events, self._hub, name, events)
        elif not home.serves:
            yield ("stand in", name), partial(relays.repeat_status, home.offline_status(name), events)
        else:
            if audience.pictures.viewers:
                fetch = partial(relays.fetch_pictures, self._client, home.pulse, name, audience)
                yield ("pictures", name, home.pulse.key), fetch
            if events.are_followed:
                yield ("hear", name), partial(relays.hear_events, self._hub, name, events)

    async def _dismiss_later(self, name: str) -> None:
        await asyncio.sleep(UNKNOWN_NAME_PATIENCE_S)
        if name not in self._directory.streams:
            self._directory.audiences.dismiss(name)
