"""Every node's streams: listed together, and each asked about at its own node."""

import asyncio
import time
from collections import defaultdict
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from aiohttp import web

from ingest_server.cluster.calling import UnansweredError
from ingest_server.cluster.membership import NEWS_SPREADS_S
from ingest_server.cluster.nodes import Node, home_of
from ingest_server.status import StreamState
from ingest_server.web import api, live
from ingest_server.web.cluster.asking import CLUSTER, as_response, ask, ask_all
from ingest_server.web.guard import Handler
from ingest_server.web.keys import DIRECTORY

# A first picture waits for the frames that were kept unparsed.
_SNAPSHOT_S = 15.0
_LOOK_AGAIN_S = 0.1


async def list_streams(request: web.Request, _: Handler) -> web.Response:
    nodes = request.app[CLUSTER].membership.nodes
    answers, by_name = await ask_all(request, nodes), defaultdict(list)
    for node in nodes:
        stand_ins = map(node.offline_status, node.holdings.claims)
        for status in answers[node.address]["streams"] if node.address in answers else stand_ins:
            by_name[str(status["name"])].append(status)
    names = sorted(by_name, key=api.natural_order)
    return web.json_response({"streams": [_truest(by_name[name], nodes) for name in names]})


async def at_home(request: web.Request, here: Handler) -> web.StreamResponse:
    if home := await _home_elsewhere(request):
        return as_response(await ask(request, home, within_s=_SNAPSHOT_S))
    return await here(request)


async def describe_stream(request: web.Request, here: Handler) -> web.StreamResponse:
    if not (home := await _home_elsewhere(request)):
        return await here(request)
    with suppress(UnansweredError):
        if (reply := await ask(request, home)).status != HTTPStatus.NOT_FOUND:
            return as_response(reply)
    return web.json_response(home.offline_status(request.match_info["name"]) | {"history": []})


async def watch(request: web.Request, here: Handler) -> web.StreamResponse:
    if await _home_elsewhere(request):
        _gather_audience(request)
    return await here(request)


async def follow_events(request: web.Request, here: Handler) -> web.StreamResponse:
    if not (home := await _home_elsewhere(request)):
        return await here(request)
    name = request.match_info["name"]
    answers = await ask_all(request, [home], f"/api/streams/{quote(name)}?after=inf")
    status = answers.get(home.address) or home.offline_status(name)
    status.pop("history", None)
    _gather_audience(request)
    return await live.send_events(request, status)


async def _home_elsewhere(request: web.Request) -> Node | None:
    """A name that is not known is waited for a little, as a list may have shown it before this node heard."""
    membership, name = request.app[CLUSTER].membership, request.match_info["name"]
    deadline_s = time.monotonic() + NEWS_SPREADS_S
    while not (home := membership.elsewhere(name)) and name not in request.app[DIRECTORY].streams:
        if time.monotonic() >= deadline_s:
            break
        await asyncio.sleep(_LOOK_AGAIN_S)
    return home


def _gather_audience(request: web.Request) -> None:
    """The handler must take its seat before it next waits, as the relays start for those who are seated."""
    request.app[DIRECTORY].audiences.gather(request.match_info["name"])
    asyncio.get_running_loop().call_soon(request.app[CLUSTER].mirrors.align)


def _truest(statuses: list[Any], nodes: list[Node]) -> Any:
    """Two nodes have a stream while it moves, and a node that is lost keeps all that it had."""
    home = len(statuses) > 1 and home_of(statuses[0]["name"], nodes)
    address = home and home.address
    return max(statuses, key=lambda status: (status["state"] == StreamState.LIVE, status["node"] == address))
