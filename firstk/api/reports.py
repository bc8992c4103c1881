"""What a stream's models find, from the server's events."""

import json
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial

import aiohttp
from pydantic import TypeAdapter

from edge_sender.errors import UnreachableError
from firstk.api.address import Address
from firstk.api.following import Follower
from firstk.api.subscription import Put, Subscription
from frame_codecs.vision.detections import Detection

MOST_WAITING = 256


@dataclass(frozen=True)
class Report:
    """What one model found in one frame."""

    stream: str
    model: str
    # The frame's, as in `LiveFrame`.
    id: int
    time_s: float
    # Boxes are in the pixels of this frame, which a slow link may shrink.
    width: int
    height: int
    # The picture had not changed, so the model was not run again.
    repeats: bool
    detections: tuple[Detection, ...]
    new_tracks: tuple[int, ...]
    ended_tracks: tuple[int, ...]


parse_report = TypeAdapter(Report).validate_python


def watch_detections(
    server: str, name: str, *, token: str | None = None, keep_trying: bool = False
) -> Subscription[Report]:
    """A report from each of the stream's models for each frame that it gets to, in order.

    A reader that falls 256 behind loses the oldest. Otherwise it is like `watch_frames`.
    """
    follower = Follower(Address.checked(server, name, token, keep_trying))
    return Subscription(lambda put: follower.run(partial(_read, follower, put)), MOST_WAITING)


async def _read(follower: Follower, put: Put[Report], http: aiohttp.ClientSession) -> None:
    if not (follower.status["models"] or follower.was_ever_open):
        name = follower.status["name"]
        raise UnreachableError(f"no model looks at {name!r}; give `firstk serve` one with --detect")
    async with http.get(follower.url / "events", raise_for_status=True) as reply:
        follower.opened()
        async for data in _events(reply.content, b"detections"):
            put(partial(parse_report, json.loads(data)))


async def _events(lines: aiohttp.StreamReader, wanted_kind: bytes) -> AsyncIterator[bytes]:
    """Only a blank line completes an event, so one that was cut gives nothing."""
    fields: dict[bytes, bytes] = {}
    async for line in lines:
        if line.strip():
            key, _, value = line.partition(b":")
            fields[key] = value.strip()
        else:
            if fields.get(b"event") == wanted_kind:
                yield fields[b"data"]
            fields.clear()
