"""What an operator does to nodes from outside them. Whoever can use Redis may, and needs no token."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import aclosing, suppress
from http import HTTPStatus
from urllib.parse import quote

from ingest_server.cluster.addresses import read_node_address
from ingest_server.cluster.calling import NodeClient, UnansweredError
from ingest_server.cluster.hub import Hub
from ingest_server.cluster.membership import BEAT_S, NEWS_SPREADS_S, is_lost, read_pulses
from ingest_server.cluster.nodes import NodeState, Pulse
from ingest_server.errors import ServerError
from protocol.signalling import refusal_reason


async def list_nodes(redis_url: str) -> list[Pulse]:
    """Raises ServerError, as all here do."""
    async with aclosing(Hub(redis_url)) as hub:
        pulses, now_s = await read_pulses(hub)
    for pulse in pulses:
        if is_lost(pulse, now_s):
            pulse.state = NodeState.LOST
    return sorted(pulses, key=lambda pulse: pulse.address)


async def set_draining(redis_url: str, address: str, is_draining: bool) -> Pulse:
    """Gives the node once it has told the others."""
    node = await _find(redis_url, address)
    if not node.serves:
        raise ServerError(f"{node.address} is {node.state}, and has no cameras; start it again when you like")
    path, body = f"/api/nodes/{quote(node.address)}", json.dumps({"draining": is_draining}).encode()
    async with aclosing(NodeClient()) as client:
        try:
            reply = await client.call(node, "PUT", path, body=body)
        except UnansweredError as error:
            raise ServerError(str(error)) from None
    if reply.status != HTTPStatus.OK:
        raise ServerError(refusal_reason(reply.body) or f"{node.address} answers with HTTP {reply.status}")
    await asyncio.sleep(NEWS_SPREADS_S)
    return await _find(redis_url, node.address)


async def drain(redis_url: str, address: str, within_s: float, on_count: Callable[[int], None]) -> Pulse:
    """Waits until no frames come to it. A camera that is out of reach finds another node when it is back."""
    deadline_s, count = time.monotonic() + within_s, 0
    node = await set_draining(redis_url, address, True)
    while node.live_streams:
        if node.state is not NodeState.DRAINING:
            raise ServerError(f"{node.address} is {node.state}, and no longer draining; see its log")
        if time.monotonic() >= deadline_s:
            raise ServerError(
                f"{node.address} goes on draining, but still has {node.live_streams} live; "
                "check that the others have room and that UDP reaches them. A sender of a release with no "
                "clusters moves only when its node stops"
            )
        if count != node.live_streams:
            on_count(count := node.live_streams)
        await asyncio.sleep(BEAT_S)
        node = await _find(redis_url, node.address)
    return node


async def _find(redis_url: str, address: str) -> Pulse:
    """The port may be left out, if only one node has that host."""
    nodes = await list_nodes(redis_url)
    with suppress(ValueError):
        address = read_node_address(address)
    found = [node for node in nodes if address in (node.address, node.address.rpartition(":")[0])]
    if len(found) != 1:
        known = ", ".join(node.address for node in nodes)
        cure = f"name one of {known}" if nodes else "none has joined; check --redis"
        raise ServerError(f"{address!r} is not one node; {cure}")
    return found[0]
