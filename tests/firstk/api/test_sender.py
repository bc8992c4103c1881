"""`firstk.Sender` against a real server, over real WebRTC."""

import asyncio
import sys
import time

import numpy as np
import pytest
from aiohttp.test_utils import unused_port

import firstk
from edge_sender.sources.handed import Handed
from tests.e2e.processes import Process
from tests.ingest_server.rig import TOKEN, grey_of, running
from tests.media import card
from tests.waiting import until


def grey(level):
    return np.full((48, 64, 3), level, np.uint8)


async def shown(rig, sender, bgr, is_right=lambda status: True):
    """Sends it until the server has a picture."""

    def has_come():
        sender.send(bgr)
        stream = rig.streams.get("cam")
        return stream and stream.newest and is_right(stream.status())

    await until(has_come)


async def test_one_frame_from_a_reused_buffer_arrives_before_the_sender_leaves():
    def script(url):
        buffer = grey(200)
        with firstk.Sender(url, "cam", token=f"{TOKEN}\n") as sender:
            assert sender.is_connected
            sender.send(buffer)
            buffer[:] = 0
        with pytest.raises(firstk.Error, match="closed"):
            sender.send(buffer)

    async with running(token=TOKEN) as rig:
        await asyncio.to_thread(script, rig.server.url)
        assert grey_of(await rig.get("/api/streams/cam/snapshot.jpg")) == 200
        await until(lambda: rig.streams["cam"].state == "offline")


async def test_a_frame_of_twelve_megapixels_is_scaled_to_fit():
    async with running() as rig, firstk.Sender(rig.server.url, "cam") as sender:
        await shown(rig, sender, np.full((3000, 4000, 3), 200, np.uint8))
        width, height = rig.streams["cam"].newest.origin.size
        assert width <= 3434
        assert width / height == pytest.approx(4 / 3, rel=0.01)


def test_only_the_newest_frame_waits_and_not_for_long(monkeypatch):
    handed = Handed()
    for level in (10, 20, 30):
        handed.hand(grey(level))
    captures = handed.captures(lambda: 0)
    assert next(captures).develop().to_bgr().mean() == pytest.approx(30, abs=1)
    handed.hand(grey(40))
    handed.end()
    later_s = time.monotonic() + 5
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert list(captures) == []


async def test_it_takes_frames_while_the_server_is_down_and_finds_it_again():
    port = unused_port()
    async with firstk.Sender(f"http://127.0.0.1:{port}", "cam", keep_trying=True) as sender:
        for _ in range(2):
            await until(lambda: not sender.is_connected)
            sender.send(card())
            async with running(port=port) as rig:
                await shown(rig, sender, card())
                assert sender.is_connected


async def test_a_restart_is_sat_out_even_by_a_sender_with_no_patience_at_the_start(impatient, caplog):
    port = unused_port()
    async with running(port=port) as rig:
        sender = firstk.Sender(rig.server.url, "cam")
        await shown(rig, sender, card())
    await until(lambda: "connection refused" in caplog.text)
    async with running(port=port) as rig, sender:
        await shown(rig, sender, card())


async def test_it_scales_as_it_is_told_by_the_program_and_then_by_the_server():
    async with running() as rig, firstk.Sender(rig.server.url, "cam", size=(96, 32), codec="mjpeg") as sender:
        await shown(
            rig, sender, card(8, 8)[::-1], lambda status: (status["width"], status["codec"]) == (96, "mjpeg")
        )
        await rig.http.put("/api/streams/cam/sender", json={"size": "32x32"}, raise_for_status=True)
        await shown(rig, sender, firstk.Frame(card(), 0), lambda status: status["width"] == 32)


async def test_a_wrong_token_or_address_is_raised_on_entering_or_else_by_send(impatient):
    async with running(token=TOKEN) as rig:
        for server, words in (
            (rig.server.url, "does not accept this token; set `token`"),
            (f"http://127.0.0.1:{unused_port()}", r"connection refused\); check `server`"),
        ):
            with pytest.raises(firstk.Error, match=words):
                await firstk.Sender(server, "cam", token="wrong").__aenter__()
            with pytest.raises(firstk.Error, match=words):
                await asyncio.to_thread(firstk.Sender(server, "cam", token="wrong").__enter__)
        sender = firstk.Sender(rig.server.url, "cam", keep_trying=True)
        with pytest.raises(firstk.Error, match="needs a token"):
            await until(lambda: sender.send(card()))
        sender.close()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"server": "127.0.0.1:8080"}, "http://HOST:PORT"),
        ({"name": "../x"}, "cannot name a stream"),
        ({"token": "two words"}, "one word"),
        ({"size": (8, 8)}, "out of range"),
        ({"size": (64, 48, 3)}, "not a size"),
        ({"fps": 0}, "above 0"),
        ({"max_kbps": 1}, "`max_kbps` is wrong"),
        ({"prefer": "speed"}, "'motion' or 'detail'"),
        ({"ice_servers": "example"}, "stun:HOST:PORT"),
        ({"codec": "h266"}, "choose from"),
    ],
)
def test_a_bad_keyword_is_refused_at_once(keywords, words):
    with pytest.raises(firstk.Error, match=words):
        firstk.Sender(**{"server": f"http://127.0.0.1:{unused_port()}", "name": "cam"} | keywords)


async def test_a_bad_array_is_refused_and_the_stream_goes_on():
    async with running() as rig, firstk.Sender(rig.server.url, "cam") as sender:
        for bad, words in ((None, "NoneType"), (card()[..., 0], r"\(48, 64\)"), (card() / 2, "float64")):
            with pytest.raises(firstk.Error, match=f"not a picture but .*{words}"):
                sender.send(bad)
        await shown(rig, sender, card())


async def test_a_script_that_never_closes_it_ends_quietly_and_says_goodbye(tmp_path):
    script = (
        "import sys, time, numpy, firstk; sender = firstk.Sender(sys.argv[1], 'cam')\n"
        "while not sender.is_connected: time.sleep(0.01)\n"
        "for _ in range(50): sender.send(numpy.zeros((480, 640, 3), 'uint8')); time.sleep(0.01)"
    )
    async with running() as rig:
        process = await Process.start([sys.executable, "-c", script, rig.server.url], tmp_path, {})
        assert (await process.exit_code(), process.output) == (0, "")
        await until(lambda: "the sender stopped" in (rig.streams["cam"].offline_reason or ""))
