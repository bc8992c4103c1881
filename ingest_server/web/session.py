"""The player's sign-in and sign-out."""

from http import HTTPStatus

from aiohttp import hdrs, web

from ingest_server.access.callers import SIGN_IN_LASTS_S
from ingest_server.access.rights import Right
from ingest_server.web.guard import CALLER, COOKIE_PREFIX, needs, own_cookies, presented_secret
from ingest_server.web.keys import EXTRAS, GUARD
from protocol.errors import RefusedError

# Cookies know no ports, so each token's has a name of its own: two servers on one machine keep theirs.
NAME_DIGITS = 4


@needs(Right.VIEW)
async def describe(request: web.Request) -> web.Response:
    caller = request[CALLER]
    return web.json_response(
        {"name": caller.name, "right": caller.grant.right, "extras": request.app[EXTRAS]}
    )


@needs(Right.VIEW)
async def sign_in(request: web.Request) -> web.Response:
    """A browser cannot put a token on a picture or a WebSocket, so it gets a cookie."""
    callers, secret = request.app[GUARD].callers, presented_secret(request)
    if not (secret and (caller := callers.by_secret(secret)) and caller.digest):
        raise RefusedError(
            HTTPStatus.UNAUTHORIZED, "signing in takes a token; `firstk token create` makes one"
        )
    response = await sign_out(request)
    response.set_cookie(
        COOKIE_PREFIX + caller.digest[:NAME_DIGITS],
        callers.cookie_for(secret),
        max_age=SIGN_IN_LASTS_S,
        httponly=True,
        samesite="Lax",
        # Behind a TLS proxy only the browser knows the scheme.
        secure=request.headers.get(hdrs.ORIGIN, "").startswith("https:"),
    )
    return response


@needs(Right.VIEW)
async def sign_out(request: web.Request) -> web.Response:
    response = await describe(request)
    for name, cookie in own_cookies(request).items():
        if request.app[GUARD].callers.by_cookie(cookie):
            response.del_cookie(name)
    return response
