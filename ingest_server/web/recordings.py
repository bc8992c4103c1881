"""The routes of recordings: what there is, the picture at a moment, and a range as an MP4."""

import asyncio
import logging
import time
from collections.abc import Mapping
from http import HTTPStatus
from urllib.parse import quote

from aiohttp import hdrs, web

from ingest_server.access.rights import Right
from ingest_server.recording.archive import Archive
from ingest_server.recording.catalog import Catalog
from ingest_server.recording.coverage import Span
from ingest_server.recording.layout import Segment, stamp
from ingest_server.recording.playback import MAX_EXPORT_S
from ingest_server.web.guard import needs
from ingest_server.web.keys import METRICS
from ingest_server.web.moments import moment_asked_for, window_asked_for
from protocol.errors import RefusedError

log = logging.getLogger(__name__)

ARCHIVE = web.AppKey("archive", Archive)

# Gaps shorter than this share of the window are left out, which bounds the answer.
MAX_SPANS = 2000
# A download that takes nothing for this long gives up its place.
STALLED_EXPORT_S = 60


def add_recordings(app: web.Application, archive: Archive) -> None:
    app[ARCHIVE] = archive
    if archive.recorder:
        app[METRICS].register(archive.recorder.stats)
    app.router.add_get("/api/recordings", list_recordings)
    app.router.add_get("/api/recordings/{name}", describe_recording)
    app.router.add_get("/api/recordings/{name}/picture.jpg", picture)
    app.router.add_get("/api/recordings/{name}/export.mp4", export, allow_head=False)


@needs(Right.VIEW)
async def list_recordings(request: web.Request) -> web.Response:
    streams = request.app[ARCHIVE].catalog.streams
    recordings = [_summary(streams[name]) for name in sorted(streams)]
    return web.json_response({"state": request.app[ARCHIVE].state, "recordings": recordings})


@needs(Right.VIEW)
async def describe_recording(request: web.Request) -> web.Response:
    archive, (name, segments) = request.app[ARCHIVE], _named(request)
    window = window_asked_for(request)
    length_ms = min(window.end_ms, segments[-1].end_ms) - max(window.start_ms, segments[0].start_ms)
    spans = archive.catalog.spans(name, window, unseen_gap_ms=length_ms / MAX_SPANS)
    facts = {"state": archive.state, "now_s": round(time.time(), 3), "max_export_s": MAX_EXPORT_S}
    return web.json_response(_summary(segments) | facts | {"spans": in_seconds(spans)})


@needs(Right.VIEW)
async def picture(request: web.Request) -> web.Response:
    archive, (name, segments) = request.app[ARCHIVE], _named(request)
    at_ms = moment_asked_for(request, "at", segments[-1].end_ms)
    segment, later = archive.catalog.around(name, at_ms)
    if not segment:
        raise nothing_there(segments)
    still = await archive.playback.still(segment, at_ms, request.query.get("quick") in ("1", "true"))
    state = "exact" if archive.catalog.covers(name, at_ms) else "gap"
    headers: dict[str, str] = {
        hdrs.CACHE_CONTROL: "no-store",
        "X-Picture-Time": str(still.time_ms / 1000),
        "X-Picture-State": state if still.is_exact else "seeking",
    }
    if next_ms := still.next_ms or (later and later.start_ms):
        headers["X-Next-Time"] = str(next_ms / 1000)
    return web.Response(body=still.jpeg, content_type="image/jpeg", headers=headers)


@needs(Right.VIEW)
async def export(request: web.Request) -> web.StreamResponse:
    _named(request)
    return await send_export(request, request.app[ARCHIVE].catalog, {})


async def send_export(
    request: web.Request, catalog: Catalog, headers: Mapping[str, str]
) -> web.StreamResponse:
    name, playback = request.match_info["name"], request.app[ARCHIVE].playback
    if not (spans := catalog.spans(name, window_asked_for(request))):
        raise nothing_there(catalog.streams[name])
    window = Span(spans[0].start_ms, spans[-1].end_ms)
    response = web.StreamResponse(
        headers={
            hdrs.CONTENT_TYPE: "video/mp4",
            hdrs.CONTENT_DISPOSITION: _attachment(f"{name}_{stamp(window.start_ms)}.mp4"),
            hdrs.CACHE_CONTROL: "no-store",
            **headers,
        }
    )
    async with playback.export(catalog.within(name, window), window) as pieces:
        first_piece = await anext(pieces)
        try:
            await response.prepare(request)
            await response.write(first_piece)
            async for piece in pieces:
                await asyncio.wait_for(response.write(piece), STALLED_EXPORT_S)
        except (RefusedError, TimeoutError, ConnectionError) as error:
            log.warning("%s: an export was broken off: %s", name, str(error) or "its download stalled")
            # Too late for a refusal, and part of a file must not pass for all of it.
            if request.transport:
                request.transport.abort()
    return response


def in_seconds(spans: list[Span]) -> list[list[float]]:
    return [[time_ms / 1000 for time_ms in span] for span in spans]


def _summary(segments: list[Segment]) -> dict[str, object]:
    first, last = segments[0], segments[-1]
    return {"name": first.stream, "first_s": first.start_ms / 1000, "last_s": last.end_ms / 1000}


def _named(request: web.Request) -> tuple[str, list[Segment]]:
    name = request.match_info["name"]
    if segments := request.app[ARCHIVE].catalog.streams.get(name):
        return name, segments
    cure = "/api/recordings lists what is" if request.app[ARCHIVE].recorder else "serve with --record"
    raise RefusedError(HTTPStatus.NOT_FOUND, f"nothing is recorded of {name!r}; {cure}")


def nothing_there(segments: list[Segment]) -> RefusedError:
    first, last = segments[0], segments[-1]
    return RefusedError(
        HTTPStatus.NOT_FOUND,
        f"nothing of {first.stream!r} was recorded then; "
        f"choose another time, from {stamp(first.start_ms)} to {stamp(last.end_ms)}",
    )


def _attachment(file_name: str) -> str:
    """Browsers take the second name, and curl only the first."""
    return f"attachment; filename=\"{quote(file_name)}\"; filename*=UTF-8''{quote(file_name)}"
