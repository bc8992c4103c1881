"""What handlers find in the application, and how they find the stream that a request names."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from http import HTTPStatus
from typing import TypeVar

from aiohttp import web
from prometheus_client import CollectorRegistry

from ingest_server.audience import Audience
from ingest_server.directory import Directory
from ingest_server.settings import ServerSettings
from ingest_server.stream import Stream
from ingest_server.web.guard import Guard
from ingest_server.web.seats import Seats
from protocol.errors import RefusedError

Found = TypeVar("Found")

SETTINGS = web.AppKey("settings", ServerSettings)
DIRECTORY = web.AppKey("directory", Directory)
GUARD = web.AppKey("guard", Guard)
SEATS = web.AppKey("seats", Seats)
METRICS = web.AppKey("metrics", CollectorRegistry)
# Names of what a host program has added, such as "demo", for the player to show.
EXTRAS = web.AppKey("extras", list[str])


def named_stream(request: web.Request) -> Stream:
    return _named(request, request.app[DIRECTORY].streams)


def named_audience(request: web.Request) -> Audience:
    return _named(request, request.app[DIRECTORY].audiences)


def _named(request: web.Request, by_name: Mapping[str, Found]) -> Found:
    if (name := request.match_info["name"]) in by_name:
        return by_name[name]
    raise RefusedError(HTTPStatus.NOT_FOUND, f"there is no stream named {name!r}; /api/streams lists them")


def viewer_seat(request: web.Request) -> AbstractContextManager[None]:
    """Enter it before a response that stays open begins."""
    return request.app[SEATS].take()
