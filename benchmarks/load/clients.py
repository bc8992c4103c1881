"""Cameras that replay a clip through the real sender, and viewers that time what they are shown."""

import asyncio
import random
import time
from collections.abc import AsyncIterator
from itertools import count

import aiohttp

from benchmarks.load.clip import FPS, Clip
from benchmarks.load.server import ServerUnderLoad
from edge_sender.gating.ladder import Prefer
from edge_sender.plan import SentFrame
from edge_sender.sources import Frame
from edge_sender.streaming import Stream, StreamOptions

CAMERAS_STARTED_A_SECOND = 20


class Camera:
    def __init__(self, clip: Clip, url: str, name: str, token: str) -> None:
        self.name, self._clip = name, clip
        # Preferring detail, the gate keeps the one size that the clip has.
        self._options = StreamOptions(url, name, token, prefer=Prefer.DETAIL, adapts_to_cpu=False)
        self.captured_at: list[float] = []
        self.captured_at_by_id: dict[int, float] = {}

    async def run(self) -> None:
        await Stream(self._clip, self._options, observer=self._note).send(self._frames())

    async def _frames(self) -> AsyncIterator[Frame]:
        first_s = time.monotonic() + random.random() / FPS
        for number in count():
            due_s = first_s + number / FPS
            await asyncio.sleep(due_s - time.monotonic())
            yield Frame(self._clip.picture, due_s)

    def _note(self, frame: Frame, sent: SentFrame | None) -> None:
        self.captured_at.append(frame.time_s)
        if sent:
            self.captured_at_by_id[sent.id] = frame.time_s


async def start_cameras(
    group: asyncio.TaskGroup, clip: Clip, server: ServerUnderLoad, camera_count: int
) -> tuple[list[Camera], list[asyncio.Task[None]]]:
    """cam0, cam1 and so on, given once all are sending."""
    names = [f"cam{number}" for number in range(camera_count)]
    cameras = [Camera(clip, server.url, name, await server.token_to_publish(name)) for name in names]
    tasks = []
    for camera in cameras:
        tasks.append(group.create_task(camera.run()))
        await asyncio.sleep(1 / CAMERAS_STARTED_A_SECOND)
    while not all(camera.captured_at for camera in cameras):
        await asyncio.sleep(0.1)
    return cameras, tasks


class Viewer:
    def __init__(self, http: aiohttp.ClientSession, name: str) -> None:
        self.name, self._http = name, http
        # When each picture came, and its frame's id, which M-JPEG does not give.
        self.shown: list[tuple[float, int | None]] = []
        self._jpeg_bytes = 0

    @property
    def mean_kbps(self) -> float:
        """Of the pictures that came over a WebSocket."""
        return 8e-3 * self._jpeg_bytes / (self.shown[-1][0] - self.shown[0][0])

    async def watch_websocket(self) -> None:
        """As the player does, with two pictures asked for ahead."""
        async with self._http.ws_connect(f"/api/streams/{self.name}/live.ws") as socket:
            await socket.send_str("next")
            while True:
                await socket.send_str("next")
                facts = await socket.receive_json()
                self._jpeg_bytes += len(await socket.receive_bytes())
                self.shown.append((time.monotonic(), facts["id"]))

    async def watch_mjpeg(self) -> None:
        async with self._http.get(f"/api/streams/{self.name}/live.mjpg") as response:
            while head := await response.content.readuntil(b"\r\n\r\n"):
                await response.content.readexactly(int(head.partition(b"Content-Length:")[2]))
                self.shown.append((time.monotonic(), None))

    async def follow_events(self) -> None:
        async with self._http.get(f"/api/streams/{self.name}/events") as response:
            async for _ in response.content:
                pass

    async def take_snapshot(self) -> None:
        async with self._http.get(f"/api/streams/{self.name}/snapshot.jpg") as response:
            await response.read()
