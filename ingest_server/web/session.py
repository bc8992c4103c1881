"""The player's page, and its sign-in."""

from aiohttp import hdrs, web

from ingest_server.web.keys import ACCESS, EXTRAS
from player import STATIC_DIR

SIGN_IN_LASTS_S = 30 * 86400


async def page(_: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC_DIR / "index.html")


async def describe(request: web.Request) -> web.Response:
    needs_token = request.app[ACCESS].token is not None
    return web.json_response({"needs_token": needs_token, "extras": request.app[EXTRAS]})


async def sign_in(request: web.Request) -> web.Response:
    """The guard has seen the token. A browser cannot put it on a picture or a WebSocket, so give a cookie."""
    response = await describe(request)
    # Behind a TLS proxy only the browser knows the scheme.
    over_tls = request.headers.get(hdrs.ORIGIN, "").startswith("https:")
    name, value = request.app[ACCESS].cookie
    response.set_cookie(
        name, value, max_age=SIGN_IN_LASTS_S, httponly=True, samesite="Strict", secure=over_tls
    )
    return response


async def sign_out(request: web.Request) -> web.Response:
    response = await describe(request)
    response.del_cookie(request.app[ACCESS].cookie[0])
    return response
