"""A stream's newest pictures, from the WebSocket that the player uses."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import aiohttp
import cv2
import numpy as np

from edge_sender.racing import first_to_end
from firstk.api.address import Address
from firstk.api.following import Follower
from firstk.api.frame import Frame, check_fps
from firstk.api.reports import Report, parse_report
from firstk.api.subscription import Put, Subscription

Json = Mapping[str, Any]

_ASK_FOR_PICTURE, _ASK_FOR_REPORTS = "picture", "detections"
# A server that does not answer a goodbye must not hold up a stop.
_TIMEOUT = aiohttp.ClientWSTimeout(ws_close=0.5)


@dataclass(frozen=True, eq=False)
class LiveFrame(Frame):
    """Its `time_s` is when it was captured, in seconds since 1970 by the server's clock."""

    # It starts again at 1 with each connection of the sender's.
    id: int
    # From its arrival at the server until it was read. A stream that is offline gives its last frame.
    age_s: float
    # The channels that arrived, and those that the codec has.
    k: int
    channel_count: int
    # Each model's newest. No picture waits for a model, so they are mostly of a frame just before.
    reports: tuple[Report, ...]


def watch_frames(
    server: str, name: str, *, token: str | None = None, keep_trying: bool = False, fps: float | None = None
) -> Subscription[LiveFrame]:
    """A stream's frames. Each is the newest, so a slow reader skips frames and never falls behind.

    Reading raises Error if the token is refused, or if the server or the stream is not there at the start;
    `keep_trying` waits for those for ever. Later it reconnects by itself. `fps` is the most to fetch.
    """
    check_fps(fps)
    follower = Follower(Address.checked(server, name, token, keep_trying))
    return Subscription(lambda put: follower.run(_Viewer(follower, put, fps).read), most_waiting=1)


class _Viewer:
    def __init__(self, follower: Follower, put: Put[LiveFrame], fps: float | None) -> None:
        self._follower, self._put = follower, put
        self._interval_s = 1 / fps if fps else 0.0
        self._shown: tuple[int, float] | None = None

    async def read(self, http: aiohttp.ClientSession) -> None:
        url = self._follower.url / "live.ws"
        async with http.ws_connect(
            url, timeout=_TIMEOUT, heartbeat=http.timeout.sock_read, max_msg_size=0
        ) as socket:
            self._follower.opened()
            answered = asyncio.Semaphore(0)
            await first_to_end(self._ask(socket, answered), self._receive(socket, answered))

    async def _ask(self, socket: aiohttp.ClientWebSocketResponse, answered: asyncio.Semaphore) -> None:
        """For one picture at a time, so that none can queue on the way."""
        while True:
            await socket.send_str(_ASK_FOR_PICTURE)
            await asyncio.sleep(self._interval_s)
            await answered.acquire()

    async def _receive(self, socket: aiohttp.ClientWebSocketResponse, answered: asyncio.Semaphore) -> None:
        facts: Json = {}
        reports: Sequence[Json] = ()
        await socket.send_str(_ASK_FOR_REPORTS)
        async for message in socket:
            if message.type is aiohttp.WSMsgType.BINARY:
                answered.release()
                # A new connection begins with the newest picture, which may have been shown already.
                if (identity := (facts["id"], facts["time_s"])) != self._shown:
                    self._shown = identity
                    self._put(partial(_frame, message.data, facts, reports, time.monotonic()))
            elif message.type is not aiohttp.WSMsgType.TEXT:
                return
            elif "reports" in (said := message.json()):
                reports = said["reports"]
                await socket.send_str(_ASK_FOR_REPORTS)
            else:
                facts = said


def _frame(jpeg: bytes, facts: Json, reports: Sequence[Json], received_at_s: float) -> LiveFrame:
    return LiveFrame(
        bgr=np.asarray(cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR), np.uint8),
        time_s=facts["time_s"],
        id=facts["id"],
        age_s=facts["age_s"] + time.monotonic() - received_at_s,
        k=facts["k"],
        channel_count=facts["channel_count"],
        reports=tuple(map(parse_report, reports)),
    )
