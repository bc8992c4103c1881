"""The right that each route needs, and the middleware that holds every request to it.

@needs(Right.VIEW)
async def snapshot(request): ...
"""

import asyncio
import base64
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import unquote

from aiohttp import hdrs, web

from ingest_server.access.callers import Caller, Callers
from ingest_server.access.rights import EVERYTHING, Grant, Right
from ingest_server.refusals import CountedRefusalError, Reason
from ingest_server.web.listener import Listener
from ingest_server.web.sites import Sites, came_through_proxy
from protocol.errors import RefusedError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
AnyHandler = TypeVar("AnyHandler", bound=Callable[..., Awaitable[web.StreamResponse]])
# In a cluster, a search of this node's tokens is not the last word. Raises RefusedError.
Vet = Callable[[Callable[[], Caller | None]], Awaitable[Caller | None]]

CALLER = web.RequestKey("caller", Caller)
COOKIE_PREFIX = "firstk-"
# For whom another node asks, for the log.
CALLER_HEADER, ANOTHER_NODE = "Firstk-Caller", "another node"
REVOCATION_CHECK_S = 0.25


def needs(right: Right | None) -> Callable[[AnyHandler], AnyHandler]:
    """None opens the route to all. The right to publish is for the stream in the route's `{name}`."""

    def declare(handler: AnyHandler) -> AnyHandler:
        handler.__dict__["right"] = right
        return handler

    return declare


def right_needed(route: web.AbstractRoute) -> Right | None:
    """A route that declares none is for admins only, and the route-walk test fails it."""
    return getattr(route.handler, "right", Right.ADMIN)


class Guard:
    def __init__(self, callers: Callers, sites: Sites, listener: Listener) -> None:
        self.callers, self.sites, self._listener = callers, sites, listener
        self.vet: Vet | None = None
        self._under_way: dict[asyncio.Transport, Caller] = {}

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        right = right_needed(request.match_info.route)
        if right is None:
            return await handler(request)
        self.sites.check(request)
        request[CALLER] = caller = await self._identify(request, is_offer=right is Right.PUBLISH)
        self._listener.recognise(request)
        needed = Grant(right, request.match_info["name"] if right is Right.PUBLISH else None)
        # Whoever has a token is told that an address is wrong, and not that it is forbidden.
        if not (caller.grant.covers(needed) or request.match_info.http_exception):
            raise CountedRefusalError(
                Reason.RIGHT,
                HTTPStatus.FORBIDDEN,
                f"the token {caller.name!r} may {caller.grant}, but not {needed}; "
                "make one that may with `firstk token create`",
            )
        if not (transport := request.transport):
            raise asyncio.CancelledError
        self._under_way[transport] = caller
        try:
            return await handler(request)
        finally:
            del self._under_way[transport]

    async def end_revoked_requests(self) -> None:
        """Runs until it is cancelled. A handler is cancelled when its connection goes."""
        while True:
            await asyncio.sleep(REVOCATION_CHECK_S)
            revoked = set(filter(self.callers.is_revoked, set(self._under_way.values())))
            for transport, caller in self._under_way.items():
                if caller in revoked:
                    transport.abort()

    async def _identify(self, request: web.Request, *, is_offer: bool) -> Caller:
        # That node has checked the right. But a sender's token is watched by the node that takes it.
        if self.sites.is_from_node(request) and not is_offer:
            return Caller(unquote(request.headers.get(CALLER_HEADER, ANOTHER_NODE)), None, EVERYTHING)
        # A proxy opens a loopback server to the world, whether or not the server was told of it.
        if not came_through_proxy(request) and (anyone := self.callers.anonymous()):
            return anyone
        secret = presented_secret(request)
        cookies = [] if is_offer else [*own_cookies(request).values()]

        def find() -> Caller | None:
            by_secret = self.callers.by_secret(secret) if secret else None
            return by_secret or next(filter(None, map(self.callers.by_cookie, cookies)), None)

        if (secret or cookies) and (caller := await self.vet(find) if self.vet else find()):
            return caller
        if secret:
            raise CountedRefusalError(
                Reason.TOKEN,
                HTTPStatus.UNAUTHORIZED,
                "the token is wrong, or has been revoked; `firstk token create` makes one",
            )
        raise RefusedError(
            HTTPStatus.UNAUTHORIZED,
            "this server needs a token; send it as `Authorization: Bearer TOKEN`, or as the password",
        )


def own_cookies(request: web.Request) -> dict[str, str]:
    return {name: cookie for name, cookie in request.cookies.items() if name.startswith(COOKIE_PREFIX)}


def presented_secret(request: web.Request) -> str | None:
    """From `Bearer TOKEN`, or from what http://anyone:TOKEN@host and http://TOKEN@host turn into."""
    scheme, _, rest = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    if scheme.lower() == "bearer":
        return rest.strip()
    if scheme.lower() == "basic":
        with suppress(ValueError):
            user, _, password = base64.b64decode(rest).decode().partition(":")
            return password or user
    return None
