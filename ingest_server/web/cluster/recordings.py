"""A stream's recordings lie with each node that has had its camera. Here they are put together."""

import asyncio
from collections.abc import Iterable
from http import HTTPStatus
from itertools import groupby
from operator import itemgetter
from typing import Any
from urllib.parse import quote

from aiohttp import web

from ingest_server.access.rights import Right
from ingest_server.cluster.calling import UnansweredError
from ingest_server.cluster.nodes import Node
from ingest_server.cluster.segments import SEGMENTS_ROUTE, RemoteSegment, describe_segment
from ingest_server.recording.catalog import Catalog
from ingest_server.recording.coverage import Span, joined
from ingest_server.recording.playback import LONGEST_SEEK_S
from ingest_server.web import recordings
from ingest_server.web.cluster.asking import CLUSTER, as_response, ask, ask_all
from ingest_server.web.guard import Handler, needs
from ingest_server.web.moments import LATEST_MS, moment_asked_for, window_asked_for
from ingest_server.web.recordings import ARCHIVE
from protocol.errors import RefusedError


async def list_recordings(request: web.Request, here: Handler) -> web.StreamResponse:
    if not (answers := (await ask_all(request, request.app[CLUSTER].membership.nodes)).values()):
        return await here(request)
    parts = sorted((part for answer in answers for part in answer["recordings"]), key=itemgetter("name"))
    listed = [_whole_of(list(group)) for _, group in groupby(parts, itemgetter("name"))]
    return web.json_response({"state": _worst_state(answers), "recordings": listed})


async def describe_recording(request: web.Request, here: Handler) -> web.StreamResponse:
    window_asked_for(request)
    if not (parts := list((await ask_all(request, _keepers(request))).values())):
        return await here(request)
    spans = sorted(
        Span(*(round(1000 * time_s) for time_s in span)) for part in parts for span in part["spans"]
    )
    state = "node_away" if _keepers_away(request) else _worst_state(parts)
    whole = {"state": state, "spans": recordings.in_seconds(joined(spans))}
    return web.json_response(_whole_of(parts) | whole)


async def picture(request: web.Request, here: Handler) -> web.StreamResponse:
    """The node that has the segment decodes it, as that remembers its way through it."""
    name, at_ms = request.match_info["name"], moment_asked_for(request, "at", LATEST_MS)
    keepers = {node.address: node for node in _keepers(request)}
    catalog = await _catalog_near(request, keepers.values(), Span(at_ms, at_ms))
    if name not in catalog.streams:
        return await here(request)
    segment, later = catalog.around(name, at_ms)
    if not isinstance(segment, RemoteSegment):
        raise recordings.nothing_there(catalog.streams[name])
    response = as_response(await ask(request, keepers[segment.address], within_s=LONGEST_SEEK_S + 5))
    if later and response.status == HTTPStatus.OK:
        next_there_s = float(response.headers.get("X-Next-Time", "inf"))
        response.headers["X-Next-Time"] = str(min(next_there_s, later.start_ms / 1000))
    return response


async def export(request: web.Request, here: Handler) -> web.StreamResponse:
    catalog = await _catalog_near(request, _keepers(request), window_asked_for(request))
    if not catalog.streams:
        return await here(request)
    away = _keepers_away(request)
    return await recordings.send_export(request, catalog, {"X-Nodes-Away": ", ".join(away)} if away else {})


@needs(Right.ADMIN)
async def list_segments(request: web.Request) -> web.Response:
    """For other nodes: the segments of a window and those beside it, and the first and last of all."""
    catalog, name = request.app[ARCHIVE].catalog, request.match_info["name"]
    window = Span(moment_asked_for(request, "from", 0), moment_asked_for(request, "to", LATEST_MS))
    beside = (*catalog.around(name, window.start_ms), *catalog.around(name, window.end_ms))
    every = catalog.streams.get(name, [])
    near = {*catalog.within(name, window), *filter(None, beside), *every[:1], *every[-1:]}
    return web.json_response([describe_segment(segment) for segment in near])


@needs(Right.ADMIN)
async def read_segment(request: web.Request) -> web.Response:
    start_ms = int(request.match_info["start_ms"])
    segment, _ = request.app[ARCHIVE].catalog.around(request.match_info["name"], start_ms)
    try:
        if segment and segment.start_ms == start_ms:
            return web.Response(body=await asyncio.to_thread(segment.read))
    except OSError:
        pass
    raise RefusedError(HTTPStatus.NOT_FOUND, "that segment is gone; list them again")


def _keepers(request: web.Request) -> list[Node]:
    """One that has the camera may have begun to record it since its last word."""
    name, nodes = request.match_info["name"], request.app[CLUSTER].membership.nodes
    serving = (node for node in nodes if node.serves)
    return [node for node in serving if name in node.holdings.recorded or name in node.holdings.claims]


def _keepers_away(request: web.Request) -> list[str]:
    name, nodes = request.match_info["name"], request.app[CLUSTER].membership.nodes
    return [node.address for node in nodes if not node.serves and name in node.holdings.recorded]


async def _catalog_near(request: web.Request, keepers: Iterable[Node], window: Span) -> Catalog:
    """Raises UnansweredError, so that a part is not passed off as the whole."""
    name, catalog = request.match_info["name"], Catalog()
    path = SEGMENTS_ROUTE.format(name=quote(name)) + "?from={}&to={}".format(
        *recordings.in_seconds([window])[0]
    )
    answers = await ask_all(request, keepers, path)
    for node in keepers:
        if node.address not in answers:
            raise UnansweredError(node.address)
        for described in answers[node.address]:
            catalog.put(RemoteSegment.of(node.pulse, name, described))
    return catalog


def _whole_of(parts: list[dict[str, Any]]) -> dict[str, Any]:
    first_s, last_s = min(part["first_s"] for part in parts), max(part["last_s"] for part in parts)
    return parts[0] | {"first_s": first_s, "last_s": last_s}


def _worst_state(answers: Iterable[dict[str, Any]]) -> str:
    """Any trouble, and failing that whether any node records."""
    states = {str(answer["state"]) for answer in answers}
    return min(states - {"off", "recording"} or states - {"off"} or states)
