"""The whole sender against a real server, over real WebRTC."""

import asyncio
import logging
import time
from contextlib import AsyncExitStack

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer, unused_port

from edge_sender import outbound, uplink
from edge_sender.daily_cap import DailyCap
from edge_sender.errors import SendError
from edge_sender.sources import SCENE, open_source
from edge_sender.streaming import Stream, StreamOptions, live_frames
from frame_codecs.registry import load_codec
from ingest_server import parsing
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from netem_profiles.link import Link
from netem_profiles.relay import Relay
from tests.waiting import until

OPEN = Link.steady(2000)


class Rig:
    def __init__(self, stack, caplog):
        self._stack, self._caplog = stack, caplog
        self.frame_count = 0

    async def server(self, **settings):
        def count(name, frame):
            self.frame_count += 1

        return await self._stack.enter_async_context(Server(ServerSettings(**{"port": 0} | settings), count))

    async def relay(self, link=OPEN):
        return await self._stack.enter_async_context(Relay(link))

    def send(self, to, token=None, **how):
        stream = Stream(load_codec("mjpeg"), StreamOptions(to, "007", token), **how)
        task = asyncio.create_task(stream.send(live_frames(open_source(SCENE, (96, 64), 20))))
        self._stack.push_async_callback(asyncio.wait, [task])
        self._stack.callback(task.cancel)
        return task

    async def more_frames(self):
        before = self.frame_count
        await until(lambda: self.frame_count > before + 3)

    @property
    def lines(self):
        return [record.message for record in self._caplog.records if record.name == uplink.__name__]

    async def says(self, words):
        await until(lambda: self.lines and words in self.lines[-1])


@pytest.fixture
async def rig(caplog, monkeypatch):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(uplink, "LONGEST_RETRY_S", 0.25)
    async with AsyncExitStack() as stack:
        yield Rig(stack, caplog)


async def test_a_server_that_starts_late_and_restarts_is_found_with_a_line_for_each_change(rig):
    port = unused_port()
    rig.send(f"http://127.0.0.1:{port}")
    await rig.says("connection refused")
    await asyncio.sleep(0.6)
    async with Server(ServerSettings(port=port)):
        await rig.says("sending '007'")
    await rig.says("connection refused")
    await rig.server(port=port)
    await rig.more_frames()
    assert [line.split()[0] for line in rig.lines] == ["cannot", "sending", "the", "cannot", "sending"]


@pytest.mark.parametrize("mishap", ["outage", "new address"])
async def test_an_outage_is_sat_out_and_a_new_address_gets_a_new_connection(rig, monkeypatch, mishap):
    monkeypatch.setattr(uplink, "SUSPECT_AFTER_S", 0.7)
    relay, first_frames = await rig.relay(), []

    def note(frame, sent):
        if sent and sent.id == 1:
            first_frames.append(sent)

    rig.send((await rig.server()).url, splice=relay.splice, observer=note)
    await rig.more_frames()
    if mishap == "outage":
        # The offer would get through at the same moment as the probes, and race them.
        monkeypatch.setattr(relay, "route", lambda: asyncio.Future())
        relay.switch(Link.steady(2000, loss=1.0))
    else:
        await relay.rebind()
    await until(lambda: any("silent" in line for line in rig.lines))
    relay.switch(OPEN)
    await rig.more_frames()
    await rig.says("sending")
    assert (len(first_frames) == 1) == (mishap == "outage")


async def test_blocked_udp_is_named_and_retried(rig, monkeypatch):
    monkeypatch.setattr(outbound, "OPEN_TIMEOUT_S", 0.5)
    relay = await rig.relay()

    async def splice(offer_sdp, exchange):
        relay.switch(OPEN)
        answer_sdp = await relay.splice(offer_sdp, exchange)
        relay.switch(OPEN if rig.lines else Link.steady(2000, loss=1.0))
        return answer_sdp

    rig.send((await rig.server()).url, splice=splice)
    await rig.more_frames()
    assert "UDP does not get through" in rig.lines[0]


async def test_a_refusal_ends_a_sender_only_if_it_never_got_in(rig):
    port = unused_port()
    async with Server(ServerSettings(port=port, token="the-first-of-two-tokens")) as server:
        with pytest.raises(SendError, match="needs a token; set FIRSTK_TOKEN"):
            await rig.send(server.url)
        sending = rig.send(server.url, "the-first-of-two-tokens")
        await rig.says("sending")
    await rig.server(port=port, token="the-second-of-two-tokens")
    await rig.says("does not accept this token")
    assert not sending.done()


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"status": 404, "text": "Not Found"}, "is not a firstk server"),
        ({"status": 200, "text": "<html>"}, "is not a firstk server"),
        ({"status": 422, "text": '{"error": "no such\\nmodel"}'}, "refuses the stream: no such model"),
    ],
)
async def test_another_kind_of_answer_is_explained(rig, reply, words):
    async def answer(request):
        return web.Response(**reply)

    app = web.Application()
    app.router.add_post("/{path:.*}", answer)
    async with TestServer(app) as server:
        with pytest.raises(SendError, match=words):
            await rig.send(str(server.make_url("")))


async def test_a_sender_that_is_replaced_says_why_and_stays_away(rig):
    url = (await rig.server()).url
    rig.send(url)
    await rig.more_frames()
    rig.send(url)
    await until(lambda: any("--name" in line for line in rig.lines))
    await rig.more_frames()
    assert sum("sending" in line for line in rig.lines) == 2


async def test_the_daily_cap_stops_it_short_of_the_cap(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(DailyCap, "rate_limit", lambda self, now: 20_000)
    relay, cap = await rig.relay(), DailyCap(40_000, tmp_path / "usage.json", time.time())
    rig.send((await rig.server()).url, cap=cap, splice=relay.splice)
    await rig.says("cap is spent")
    await asyncio.sleep(0.3)
    assert 15_000 < relay.up.counters.sent_bytes + relay.down.counters.sent_bytes < 40_000


async def test_an_unwatched_stream_starts_afresh_when_asked(monkeypatch):
    monkeypatch.setattr(parsing, "MAX_UNPARSED_FRAMES", 8)
    monkeypatch.setattr(parsing, "REFRESH_BYTES_PER_PIXEL", 0.01)
    async with Server(ServerSettings(port=0)) as server:
        stream = Stream(load_codec(), StreamOptions(server.url, "cam"))
        sending = asyncio.create_task(stream.send(live_frames(open_source(SCENE, (96, 64), 20))))

        def unparsed():
            newest = getattr(server.directory.streams.get("cam"), "newest", None)
            return len(newest.state.unparsed()) if newest else 0

        await until(lambda: unparsed() >= 7)
        await until(lambda: unparsed() <= 3)
        assert await server.directory.streams["cam"].pictures.newest()
        sending.cancel()
        await asyncio.wait([sending])
