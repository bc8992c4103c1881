"""The times in a request for recordings. Each is given back in milliseconds since the epoch."""

import re
from contextlib import suppress
from datetime import datetime
from http import HTTPStatus

from aiohttp import web

from ingest_server.recording.coverage import Span
from protocol.errors import RefusedError

LATEST_MS = 10**14


def window_asked_for(request: web.Request) -> Span:
    window = Span(moment_asked_for(request, "from", 0), moment_asked_for(request, "to", LATEST_MS))
    if window.end_ms <= window.start_ms:
        raise RefusedError(HTTPStatus.BAD_REQUEST, "`to` is not after `from`; give the earlier time first")
    return window


def moment_asked_for(request: web.Request, key: str, default_ms: int) -> int:
    if (text := request.query.get(key)) is None:
        return default_ms
    with suppress(ValueError):
        if 0 <= 1000 * float(text) <= LATEST_MS:
            return round(1000 * float(text))
    with suppress(ValueError):
        # A zone's + that was not escaped arrives as a space.
        moment = datetime.fromisoformat(re.sub(r" (?=\d\d(:?\d\d)?$)", "+", text))
        if moment.tzinfo:
            return min(max(round(1000 * moment.timestamp()), 0), LATEST_MS)
    raise RefusedError(
        HTTPStatus.BAD_REQUEST,
        f"`{key}` is not a time; give seconds since 1970, or one with its zone, such as 2026-03-01T14:05:00Z",
    )
