"""A server in this process, and a camera that sends it exactly what a test says, over real WebRTC."""

import asyncio
import json
import time
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import count

import aiohttp
import cv2
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from frame_codecs.interface import Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from protocol.fragments import split
from protocol.frame_header import FrameHeader, Reference, Report
from protocol.network import Network
from protocol.packets import MAX_PAYLOAD_BYTES, Piece, pack_packet
from protocol.peer import Peer
from protocol.signalling import Offer, publish_path
from tests.waiting import PATIENCE_S, until

TOKEN = "a-token-for-tests"


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


async def refusal(response):
    return response.status, (await response.json())["error"]


def flat(grey, size=(64, 48)):
    return Picture.from_bgr(np.full((size[1], size[0], 3), grey, np.uint8))


def textured(size=(96, 64), seed=0):
    noise = np.random.default_rng(seed).integers(0, 256, (size[1], size[0], 3), np.uint8)
    return Picture.from_bgr(noise)


def pixels(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


def grey_of(jpeg):
    """To the nearest ten."""
    return round(float(pixels(jpeg).mean()), -1)


class Camera:
    def __init__(self, codec):
        self.codec = codec
        self.peer = Peer(Network(("127.0.0.1",)), lambda feedback: None, lambda: None)
        self._frame_ids, self._sequence = count(1), count()
        self._last = None

    async def offer(self):
        codec = self.codec
        return Offer(await self.peer.describe(), codec.name, codec.model_id, codec.channel_count).to_json()

    def show(self, picture, arriving_share=1.0):
        coded = self.codec.encoder().encode(picture, Quality(90))
        self.send(coded.data, coded.channel_ends, picture.size, arriving_share=arriving_share)

    def repeat(self):
        size, reference = self._last
        self.send(b"", (), size, reference)

    def send(self, data, channel_ends, size, reference=None, arriving_share=1.0):
        frame_id = next(self._frame_ids)
        keep = (reference.frame_id,) if reference else ()
        report = Report(estimate_kbps=500, round_trip_ms=40, skipped_frames=0, clock_offset_ms=0)
        header = FrameHeader(int(1000 * time.monotonic()), size, channel_ends, reference, keep, report)
        body = header.pack(frame_id) + data
        fragments = split(body, 1 + len(body) // MAX_PAYLOAD_BYTES)
        arriving_count = round(len(fragments) * arriving_share)
        for index, fragment in enumerate(fragments):
            piece = Piece(frame_id, index, len(fragments), 200, fragment, last=index == arriving_count - 1)
            packet = pack_packet(next(self._sequence), piece)
            if index < arriving_count:
                self.peer.send(packet)
        if channel_ends:
            self._last = size, Reference(frame_id, len(channel_ends))


class Rig:
    def __init__(self, server, http, stack):
        self.server, self.http, self._stack = server, http, stack
        self.streams = server.directory.streams

    def unconnected_camera(self, codec):
        camera = Camera(load_codec(codec) if isinstance(codec, str) else codec)
        self._stack.push_async_callback(camera.peer.close)
        return camera

    def client(self, token=None):
        """Presents this token, or none."""
        http = aiohttp.ClientSession(self.server.url, headers=bearer(token))
        self._stack.push_async_callback(http.close)
        return http

    async def token(self, name, right, stream=None):
        wanted = {"name": name, "right": right, "stream": stream}
        made = await self.http.post("/api/tokens", json=wanted, raise_for_status=True)
        return (await made.json())["token"]

    async def offer(self, name="cam", http=None):
        """The response to an offer that no media will follow."""
        offer = await self.unconnected_camera("mjpeg").offer()
        return await (http or self.http).post(publish_path(name), json=offer)

    async def camera(self, name="cam", codec="mjpeg", http=None):
        camera, http = self.unconnected_camera(codec), http or self.http
        answer = await http.post(publish_path(name), json=await camera.offer(), raise_for_status=True)
        await camera.peer.accept((await answer.json())["sdp"])
        await until(camera.peer.opened.is_set)
        return camera

    async def show(self, camera, picture, name="cam", **how):
        """Send it, and wait until the server has parsed it."""
        before = self.streams[name].newest
        camera.show(picture, **how)
        await until(lambda: self.streams[name].newest is not before)

    async def get(self, path):
        response = await self.http.get(path, raise_for_status=True)
        return await (response.json() if response.content_type == "application/json" else response.read())

    async def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        families = text_string_to_metric_families((await self.get("/metrics")).decode())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


@asynccontextmanager
async def running(tokens=None, **settings):
    """Its `http` presents the server's token, if there is one."""
    async with AsyncExitStack() as stack:
        server = Server(ServerSettings(**{"port": 0} | settings), tokens=tokens)
        await stack.enter_async_context(server)
        headers = bearer(settings.get("token"))
        http = await stack.enter_async_context(aiohttp.ClientSession(server.url, headers=headers))
        yield Rig(server, http, stack)


async def next_event(response, wanted_kind):
    async with asyncio.timeout(PATIENCE_S):
        while True:
            _, kind, _, data = (await response.content.readuntil(b"\n\n")).decode().split(maxsplit=3)
            if kind == wanted_kind:
                return json.loads(data)


async def next_jpeg(response):
    """The next part of an M-JPEG response."""
    head = await response.content.readuntil(b"\r\n\r\n")
    return await response.content.readexactly(int(head.split(b"Content-Length:")[1]))
