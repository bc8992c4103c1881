"""How a refusal goes back: as JSON that names cause and cure, or to a browser as a page."""

import logging
from http import HTTPStatus

from aiohttp import ClientConnectionResetError, hdrs, web

from ingest_server.errors import StoreError
from ingest_server.refusals import CountedRefusalError
from ingest_server.web import pages
from ingest_server.web.guard import Handler
from ingest_server.web.keys import DIRECTORY, GUARD
from protocol.errors import RefusedError
from protocol.signalling import refusal_json

log = logging.getLogger(__name__)


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    headers = {}
    try:
        return await handler(request)
    except CountedRefusalError as error:
        # Never the path or a header: a token may have strayed into either.
        request.app[DIRECTORY].refusals.note(
            error.reason, request.app[GUARD].sites.client(request), str(error)
        )
        status, body = error.status, refusal_json(error)
    except RefusedError as error:
        status, body = error.status, refusal_json(error)
    except ClientConnectionResetError:
        # The client left before its response began. Nobody reads this, but it keeps a traceback from the log.
        return web.Response(status=HTTPStatus.BAD_REQUEST)
    except StoreError as error:
        log.error("%s", error)
        status, body = HTTPStatus.SERVICE_UNAVAILABLE, refusal_json("the token store failed; see the log")
    except web.HTTPError as error:
        cure = "check the address" if error.status == HTTPStatus.NOT_FOUND else "see docs/api.md"
        status, body = (
            error.status,
            refusal_json(f"{request.method} {request.path!r}: {error.reason}; {cure}"),
        )
        if hdrs.ALLOW in error.headers:
            headers[hdrs.ALLOW] = error.headers[hdrs.ALLOW]
    if request.match_info.handler is pages.page and status in pages.REFUSAL_PAGES:
        return pages.refusal_page(status)
    if status == HTTPStatus.UNAUTHORIZED:
        headers[hdrs.WWW_AUTHENTICATE] = _challenge(request)
    return web.json_response(body, status=status, headers=headers)


def _challenge(request: web.Request) -> str:
    """ffmpeg sends a URL's password only when asked for Basic. A page's browser would put up a dialog."""
    is_from_page = hdrs.REFERER in request.headers or hdrs.ORIGIN in request.headers
    return "Bearer" if is_from_page else 'Basic realm="firstk"'
