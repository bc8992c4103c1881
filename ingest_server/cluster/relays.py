"""The ways in which a stream reaches viewers at another node. Each runs until it is cancelled, or fails.

Pictures go straight from node to node, once for all of a node's viewers. Events go through Redis.
"""

import asyncio
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import aiohttp

from ingest_server.audience import Audience
from ingest_server.cluster.calling import NodeClient
from ingest_server.cluster.hub import Hub
from ingest_server.cluster.nodes import Pulse
from ingest_server.errors import HubError
from ingest_server.events import Events
from ingest_server.stream import STATUS_INTERVAL_S
from ingest_server.web.live import ASK_FOR_DETECTIONS

# So that the next is on its way while one is handed out.
_PICTURES_ASKED_AHEAD = 2
# A stream tells its status every second, so after this long the subscription may be dead.
_SILENCE_S = 5.0


async def fetch_pictures(client: NodeClient, home: Pulse, name: str, audience: Audience) -> None:
    with suppress(aiohttp.ClientError, OSError):
        async with client.websocket(home, f"/api/streams/{quote(name)}/live.ws") as socket:
            for ask in (*["next"] * _PICTURES_ASKED_AHEAD, ASK_FOR_DETECTIONS):
                await socket.send_str(ask)
            facts: dict[str, Any] = {}
            async for message in socket:
                if message.type is aiohttp.WSMsgType.BINARY:
                    audience.pictures.offer(message.data, **facts)
                    await socket.send_str("next")
                elif message.type is not aiohttp.WSMsgType.TEXT:
                    return
                elif "reports" in (facts := message.json()):
                    audience.reports.replace(facts["reports"])
                    await socket.send_str(ASK_FOR_DETECTIONS)


async def tell_events(hub: Hub, name: str, events: Events) -> None:
    with suppress(HubError), events.subscription() as queue:
        while event := await queue.get():
            async with hub.asking():
                await hub.redis.publish(hub.events_prefix + name, json.dumps(event))


async def hear_events(hub: Hub, name: str, events: Events) -> None:
    with suppress(HubError):
        async with hub.redis.pubsub() as subscription:
            async with hub.asking():
                await subscription.subscribe(hub.events_prefix + name)
            while True:
                async with hub.asking(_SILENCE_S):
                    message = await subscription.get_message(ignore_subscribe_messages=True, timeout=None)
                if message:
                    events.publish(*json.loads(message["data"]))


async def repeat_status(status: Mapping[str, object], events: Events) -> None:
    """In place of a node that has gone."""
    while True:
        events.publish("status", status)
        await asyncio.sleep(STATUS_INTERVAL_S)
