"""Chooses a camera's node. The choice goes to Redis at once, or a crowd would all go to the emptiest."""

import asyncio
from contextlib import suppress
from typing import cast

from ingest_server.cluster.hub import JUST_PLACED, Hub
from ingest_server.cluster.membership import NEWS_SPREADS_S, Membership
from ingest_server.cluster.nodes import Node, places_for
from ingest_server.errors import HubError


class Placing:
    def __init__(self, hub: Hub, membership: Membership) -> None:
        self._hub, self._membership = hub, membership
        self._turn = asyncio.Lock()

    async def choose(self, name: str) -> list[Node]:
        """Best first. Without Redis, it goes by what was last heard."""
        async with self._turn:
            if not self._hub.trouble.is_present:
                with suppress(HubError):
                    async with self._hub.asking():
                        return await self._choose_and_tell(name)
        return places_for(name, self._membership.nodes, {})

    async def _choose_and_tell(self, name: str) -> list[Node]:
        redis, now_s = self._hub.redis, self._membership.own.now_s
        await redis.zremrangebyscore(JUST_PLACED, "-inf", now_s - NEWS_SPREADS_S)
        entries = (entry.rpartition(" ") for entry in cast(list[str], await redis.zrange(JUST_PLACED, 0, -1)))
        places = places_for(name, self._membership.nodes, {other: address for other, _, address in entries})
        if places:
            await redis.zadd(JUST_PLACED, {f"{name} {places[0].address}": now_s})
        return places
