"""The routes that answer once: health, metrics, the streams' figures, and a snapshot."""

import re
from http import HTTPStatus

from aiohttp import hdrs, web
from prometheus_client.exposition import choose_encoder

from ingest_server.access.rights import Right
from ingest_server.web.guard import needs
from ingest_server.web.keys import DIRECTORY, METRICS, named_stream
from protocol.errors import RefusedError


@needs(None)
async def health(_: web.Request) -> web.Response:
    return web.json_response({"status": "ok"})


@needs(Right.VIEW)
async def metrics(request: web.Request) -> web.Response:
    encode, content_type = choose_encoder(request.headers.get(hdrs.ACCEPT, ""))
    return web.Response(body=encode(request.app[METRICS]), headers={hdrs.CONTENT_TYPE: content_type})


@needs(Right.VIEW)
async def list_streams(request: web.Request) -> web.Response:
    streams = request.app[DIRECTORY].streams
    return web.json_response(
        {"streams": [streams[name].status() for name in sorted(streams, key=natural_order)]}
    )


@needs(Right.VIEW)
async def describe_stream(request: web.Request) -> web.Response:
    stream, after_s = named_stream(request), time_asked_for(request)
    history = [sample._asdict() for sample in stream.history.samples if sample.time_s > after_s]
    return web.json_response(stream.status() | {"history": history})


@needs(Right.VIEW)
async def snapshot(request: web.Request) -> web.Response:
    stream = named_stream(request)
    shot = await stream.pictures.newest()
    if shot is None:
        raise RefusedError(
            HTTPStatus.SERVICE_UNAVAILABLE, f"{stream.name!r} has no picture yet; ask again soon"
        )
    headers = {hdrs.CACHE_CONTROL: "no-store", "X-Picture-Age": f"{shot.age_s:.3f}"}
    return web.Response(body=shot.jpeg, content_type="image/jpeg", headers=headers)


def time_asked_for(request: web.Request) -> float:
    """The `after` of a request for history."""
    try:
        return float(request.query.get("after", 0))
    except ValueError:
        raise RefusedError(
            HTTPStatus.BAD_REQUEST, "`after` is not a number; give a sample's time_s"
        ) from None


def natural_order(name: str) -> list[str | int]:
    """cam2 comes before cam10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
