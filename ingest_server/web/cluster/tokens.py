"""A change of tokens over HTTP is answered once the other nodes can know of it."""

import asyncio
from contextlib import suppress
from http import HTTPStatus

from aiohttp import web

from ingest_server.cluster.token_exchange import ROUND_S
from ingest_server.errors import HubError
from ingest_server.web.cluster.asking import CLUSTER
from ingest_server.web.guard import Handler
from protocol.errors import RefusedError


async def among_all(request: web.Request, here: Handler) -> web.StreamResponse:
    exchange = request.app[CLUSTER].tokens
    try:
        await asyncio.shield(exchange.run_round())
    except HubError:
        raise RefusedError(
            HTTPStatus.SERVICE_UNAVAILABLE, "tokens cannot be managed while Redis is away; start it"
        ) from None
    response = await here(request)
    # It is on this node's disk, and a later round will pass it on.
    with suppress(HubError):
        await asyncio.shield(exchange.run_round())
    return response


async def revoke_among_all(request: web.Request, here: Handler) -> web.StreamResponse:
    response = await among_all(request, here)
    # So that the next request with it fails, whichever node that reaches.
    await asyncio.sleep(2 * ROUND_S)
    return response
