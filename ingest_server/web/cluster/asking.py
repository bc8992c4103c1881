"""Putting a client's request to other nodes, and handing on what they answer."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from aiohttp import hdrs, web

from ingest_server.access.rights import Right
from ingest_server.cluster.calling import QUICK_S, Reply, UnansweredError
from ingest_server.cluster.cluster import Cluster
from ingest_server.cluster.nodes import Node
from ingest_server.web.guard import CALLER, CALLER_HEADER, presented_secret, right_needed
from ingest_server.web.keys import GUARD

CLUSTER = web.AppKey("cluster", Cluster)

_HANDED_ON = ("content-type", "cache-control", "x-picture-", "x-next-")


async def ask(request: web.Request, node: Node, path: str = "", within_s: float = QUICK_S) -> Reply:
    """The request as it came, or with another `path`. Raises UnansweredError."""
    cluster = request.app[CLUSTER]
    headers = {
        hdrs.X_FORWARDED_FOR: request.app[GUARD].sites.client(request),
        CALLER_HEADER: quote(request[CALLER].name or ""),
    }
    if is_offer := right_needed(request.match_info.route) is Right.PUBLISH:
        headers[hdrs.AUTHORIZATION] = f"Bearer {presented_secret(request)}"
    # The body is wanted even for HEAD, as it may be merged.
    method, body = request.method.replace(hdrs.METH_HEAD, hdrs.METH_GET), await request.read()
    if node.serves:
        with suppress(TimeoutError):
            async with cluster.membership.unless_lost(node):
                reply = await cluster.client.call(
                    node.pulse,
                    method,
                    path or request.rel_url.raw_path_qs,
                    body=body,
                    headers=headers,
                    within_s=within_s,
                )
            # It has restarted, and has a new key. The client's own token is not at fault.
            if is_offer or reply.status != HTTPStatus.UNAUTHORIZED:
                return reply
    raise UnansweredError(node.address)


async def ask_all(request: web.Request, nodes: Iterable[Node], path: str = "") -> dict[str, Any]:
    """The JSON of each that grants it, by address."""

    async def answer_of(node: Node) -> tuple[str, Any]:
        with suppress(UnansweredError):
            if (reply := await ask(request, node, path)).status == HTTPStatus.OK:
                return node.address, reply.json()
        return node.address, None

    answers = await asyncio.gather(*map(answer_of, nodes))
    return {address: answer for address, answer in answers if answer is not None}


def as_response(reply: Reply) -> web.Response:
    headers = {name: value for name, value in reply.headers.items() if name.lower().startswith(_HANDED_ON)}
    return web.Response(status=reply.status, body=reply.body, headers=headers)
