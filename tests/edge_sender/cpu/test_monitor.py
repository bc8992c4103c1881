"""CPU adaptation in a whole sender, against a real server. The encoder is made slow by sleeping."""

import asyncio
import logging
import time
from contextlib import AsyncExitStack, asynccontextmanager

import cv2
import pytest
from aiohttp.test_utils import unused_port

from edge_sender import uplink
from edge_sender.cpu import adapter, monitor, usage
from edge_sender.sources import open_source
from edge_sender.streaming import Stream, StreamOptions, live_frames
from frame_codecs.interface import Effort
from frame_codecs.mjpeg.codec import MjpegEncoder
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from tests.media import card
from tests.waiting import until


class SlowEncoder:
    def __init__(self, codec):
        self._codec = codec

    def encode(self, picture, target, reference=None):
        self._codec.efforts.add(target.effort)
        time.sleep(self._codec.s_per_px * picture.y.size)
        return MjpegEncoder().encode(picture.resized(32, 32), target)


class SlowCodec:
    """It passes for M-JPEG. Nobody watches, so the server does not look at its bytes."""

    name, model_id, channel_count = "mjpeg", "", 1

    def __init__(self, s_per_px):
        self.s_per_px, self.efforts = s_per_px, set()

    def encoder(self):
        return SlowEncoder(self)


@pytest.fixture(autouse=True)
def _hurry(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(usage, "WINDOW_S", 0.2)
    monkeypatch.setattr(adapter, "FIRST_RAMP_UP_DELAY_S", 0.5)
    monkeypatch.setattr(uplink, "LONGEST_RETRY_S", 0.25)


@asynccontextmanager
async def sending(codec, size, port, folder):
    """Yields a list with two sizes for each frame sent: as the source made it, and as it was coded."""
    cv2.imwrite(folder / "card.png", card())
    source, sizes = open_source(folder / "card.png", size, 10), []

    def note(frame, sent):
        if sent:
            sizes.append((frame.picture.size, sent.size))

    stream = Stream(codec, StreamOptions(f"http://127.0.0.1:{port}", "cam"), source=source, observer=note)
    async with AsyncExitStack() as stack:
        task = asyncio.create_task(stream.send(live_frames(source)))
        stack.push_async_callback(asyncio.wait, [task])
        stack.callback(task.cancel)
        yield sizes


def status(server):
    return server.directory.streams["cam"].status() if "cam" in server.directory.streams else {}


def lines(caplog):
    return [record.message for record in caplog.records if record.name == monitor.__name__]


async def test_a_slow_sender_shrinks_says_so_stays_small_on_a_new_connection_and_recovers(tmp_path, caplog):
    codec, port = SlowCodec(0.22 / (640 * 480)), unused_port()
    async with sending(codec, (640, 480), port, tmp_path) as sizes:
        async with Server(ServerSettings(port=port)) as server:
            await until(
                lambda: status(server).get("cpu_limited") and sizes[-1][0] == sizes[-1][1] < (640, 480)
            )
            assert lines(caplog)[0].startswith("the processor cannot keep up with 640x480; encoding ")
        sizes.clear()
        async with Server(ServerSettings(port=port)) as server:
            await until(lambda: status(server).get("cpu_limited"))
            assert max(coded for _, coded in sizes) < (640, 480)
            assert status(server)["encode_ms"] > 10

            codec.s_per_px = 0
            await until(lambda: status(server)["cpu_limited"] is False)
            await until(lambda: sizes[-1] == ((640, 480), (640, 480)))
    assert "the processor keeps up again; encoding 640x480" in lines(caplog)
    assert len(codec.efforts) > 1


async def test_a_large_picture_is_small_from_its_first_frame(tmp_path):
    codec, port = SlowCodec(1 / (2560 * 1920)), unused_port()
    async with Server(ServerSettings(port=port)), sending(codec, (2560, 1920), port, tmp_path) as sizes:
        await until(lambda: sizes)
    assert sizes[0][1][0] <= 896


async def test_a_codec_with_a_fixed_input_is_reported_and_not_restricted(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(monitor, "CODECS_WITH_FIXED_INPUT", ("mjpeg",))
    codec, port = SlowCodec(0.12 / (640 * 480)), unused_port()
    async with (
        Server(ServerSettings(port=port)) as server,
        sending(codec, (640, 480), port, tmp_path) as sizes,
    ):
        await until(lambda: status(server).get("cpu_limited") and len(sizes) > 15)
    assert (set(sizes), codec.efforts) == ({((640, 480), (640, 480))}, {Effort.FULL})
    assert lines(caplog) == ["the processor cannot keep up with 640x480; skipping frames"]
