"""The routes that change things: tokens, and a sender's settings."""

import asyncio
import logging
from dataclasses import asdict
from http import HTTPStatus

from aiohttp import hdrs, web
from pydantic import BaseModel

from ingest_server.access import tokens
from ingest_server.access.rights import Grant, Right
from ingest_server.settings import Size
from ingest_server.web.bodies import read_body
from ingest_server.web.guard import CALLER, needs
from ingest_server.web.keys import DIRECTORY, GUARD, SETTINGS, named_stream
from protocol.control import Adjustment, FrameRate, RateCap
from protocol.errors import RefusedError

log = logging.getLogger(__name__)


class _NewToken(BaseModel, extra="forbid"):
    name: str
    right: Right
    stream: str | None = None


class _Adjustment(BaseModel, extra="forbid"):
    size: Size | None = None
    fps: FrameRate | None = None
    max_kbps: RateCap | None = None


@needs(Right.ADMIN)
async def list_tokens(request: web.Request) -> web.Response:
    listed = await asyncio.to_thread(tokens.list_tokens, request.app[GUARD].callers.store)
    return web.json_response({"tokens": [token.describe() for token in listed]})


@needs(Right.ADMIN)
async def create_token(request: web.Request) -> web.Response:
    wanted, store = await read_body(request, _NewToken), request.app[GUARD].callers.store
    token, secret = tokens.create_token(store, wanted.name, Grant(wanted.right, wanted.stream))
    log.info("%s made the token %r, which may %s", who(request), token.name, token.grant)
    return web.json_response(
        token.describe() | {"token": secret},
        status=HTTPStatus.CREATED,
        headers={hdrs.CACHE_CONTROL: "no-store"},
    )


@needs(Right.ADMIN)
async def revoke_token(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    tokens.revoke_token(request.app[GUARD].callers.store, name)
    log.info("%s revoked the token %r", who(request), name)
    return web.json_response({"revoked": name})


@needs(Right.ADMIN)
async def describe_adjustment(request: web.Request) -> web.Response:
    adjustment = named_stream(request).adjustment or Adjustment()
    size = "{}x{}".format(*adjustment.size) if adjustment.size else None
    return web.json_response(asdict(adjustment) | {"size": size})


@needs(Right.ADMIN)
async def adjust(request: web.Request) -> web.Response:
    stream, wanted = named_stream(request), await read_body(request, _Adjustment)
    if wanted.size and (complaint := request.app[SETTINGS].complaint_about(wanted.size)):
        raise RefusedError(HTTPStatus.BAD_REQUEST, complaint)
    request.app[DIRECTORY].adjust(stream, Adjustment(wanted.size, wanted.fps, wanted.max_kbps))
    log.info("%s: %s asked for %s", stream.name, who(request), stream.adjustment)
    return await describe_adjustment(request)


def who(request: web.Request) -> str:
    return f"{request[CALLER].name or 'someone'} at {request.app[GUARD].sites.client(request)}"
