"""`firstk.watch_frames` and `firstk.watch_detections` against a real server."""

import asyncio
import time
from contextlib import asynccontextmanager, suppress

import pytest
from aiohttp.test_utils import unused_port
from yarl import URL

import firstk
from firstk.api import following
from ingest_server.web.keys import SEATS
from tests.frame_codecs.vision.models import lamp_finder
from tests.ingest_server.rig import TOKEN, flat, running
from tests.waiting import PATIENCE_S, until

both = pytest.mark.parametrize("watch", [firstk.watch_frames, firstk.watch_detections])


@pytest.fixture
def lamps(tmp_path):
    return [lamp_finder(tmp_path / "lamps.onnx")]


def level_of(frame):
    return round(frame.bgr.mean(), -1)


async def seated(rig, count=1):
    await until(lambda: rig.server.app[SEATS].taken == count)


async def first_fresh(subscription, camera):
    """Shows a lamp until something captured from now on comes through."""
    since_s = time.time()

    def has_come():
        camera.show(flat(250))
        item = subscription.get(0)
        return item and item.time_s >= since_s and item

    return await until(has_come)


class Proxy:
    """Passes TCP on to a server, unless it has a `reply` of its own."""

    def __init__(self, server_url):
        self.reply, self.replies_given = None, 0
        self._server, self._transports = URL(server_url), []

    @asynccontextmanager
    async def running(self):
        async with await asyncio.start_server(self._serve, "127.0.0.1") as listener:
            yield "http://{}:{}".format(*listener.sockets[0].getsockname())
            self.cut()

    def cut(self):
        for transport in self._transports:
            transport.abort()

    def stall(self):
        for transport in self._transports:
            transport.pause_reading()

    async def _serve(self, reader, writer):
        if self.reply:
            await reader.readuntil(b"\r\n\r\n")
            writer.write(f"HTTP/1.1 {self.reply}\r\nConnection: close\r\n\r\n<html>".encode())
            writer.close()
            self.replies_given += 1
            return
        answers, upstream = await asyncio.open_connection(self._server.host, self._server.port)
        self._transports += writer.transport, upstream.transport
        await asyncio.gather(self._pass_on(reader, upstream), self._pass_on(answers, writer))

    async def _pass_on(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()


async def test_a_slow_reader_gets_the_newest_frame_and_its_facts(lamps):
    async with running(detect=lamps, token=TOKEN) as rig:
        camera = await rig.camera("Hof-Süd")
        await rig.show(camera, flat(240), "Hof-Süd")
        async with firstk.watch_frames(rig.server.url, "Hof-Süd", token=TOKEN) as frames:
            first = await anext(frames)
            assert (first.bgr.shape, level_of(first), first.id) == ((48, 64, 3), 240, 1)
            assert (first.k, first.channel_count) == (1, 1)
            assert first.time_s == pytest.approx(time.time() - first.age_s, abs=PATIENCE_S)
            assert frames.get(0.05) is None
            await until(lambda: rig.streams["Hof-Süd"].lookout.watchers["lamps"].stats.objects)

            for level in (210, 220, 230, 250):
                await rig.show(camera, flat(level), "Hof-Süd")
            await until(lambda: frames._waiting and frames._waiting[-1]().id == 5)
            newest = await anext(frames)
            assert (level_of(newest), frames.get(0)) == (250, None)
            assert (await first_fresh(frames, camera)).reports[0].detections[0].label == "lamp"


async def test_fps_spares_the_server():
    async with running() as rig:
        camera = await rig.camera()
        await rig.show(camera, flat(50))
        async with firstk.watch_frames(rig.server.url, "cam", fps=0.001) as frames:
            await anext(frames)
            await rig.show(camera, flat(100))
            assert await asyncio.to_thread(frames.get, 0.3) is None
            assert await rig.metric("firstk_stream_decode_render_seconds_count") == 1


async def test_detections_are_typed_and_wait_in_order(lamps):
    async with running(detect=lamps) as rig:
        camera = await rig.camera()
        await rig.show(camera, flat(0))
        stats = rig.streams["cam"].lookout.watchers["lamps"].stats
        await until(lambda: any(stats.frames.values()))
        async with firstk.watch_detections(rig.server.url, "cam") as reports:
            await seated(rig)
            for count, level in enumerate((250, 240, 0), 2):
                camera.show(flat(level))
                await until(lambda count=count: sum(stats.frames.values()) == count)
            first, second, dark = [await anext(reports) for _ in range(3)]
    assert (first.stream, first.model, first.id) == ("cam", "lamps", 2)
    assert (first.width, first.new_tracks) == (64, (1,))
    assert first.detections == (firstk.Detection("lamp", pytest.approx(0.98, abs=0.01), (16, 12, 32, 12), 1),)
    assert (second.id, second.new_tracks, dark.detections) == (3, (), ())


@both
async def test_it_waits_for_a_server_and_follows_it_through_a_restart(watch, lamps, impatient, caplog):
    port = unused_port()
    async with watch(f"http://127.0.0.1:{port}", "cam", keep_trying=True) as subscription:
        for _ in range(2):
            caplog.clear()
            async with running(port=port, detect=lamps) as rig:
                await until(lambda: "no stream named 'cam'" in caplog.text)
                assert await first_fresh(subscription, await rig.camera())


@both
async def test_it_follows_through_a_proxy_that_cuts_fails_and_stalls(watch, lamps, impatient, monkeypatch):
    monkeypatch.setattr(following, "LONGEST_RETRY_S", 0.1)
    monkeypatch.setattr(following, "SILENCE_S", 2.0)
    async with running(detect=lamps) as rig, (proxy := Proxy(rig.server.url)).running() as url:
        camera = await rig.camera()
        await rig.show(camera, flat(0))
        async with watch(url, "cam") as subscription:
            assert await first_fresh(subscription, camera)
            for reply in ("502 Bad Gateway", "503 Service Unavailable", "404 Not Found", "not HTTP at all"):
                proxy.reply, proxy.replies_given = reply, 0
                proxy.cut()
                await until(lambda: proxy.replies_given > 1)
            proxy.reply = None
            assert await first_fresh(subscription, camera)
            proxy.stall()
            assert await first_fresh(subscription, camera)


@both
async def test_what_is_wrong_at_the_start_is_raised(watch, lamps, impatient):
    async with running(detect=lamps, token=TOKEN, max_viewers=1) as rig:
        await rig.show(await rig.camera(), flat(0))
        proxy, url = Proxy(rig.server.url), rig.server.url
        proxy.reply = "200 OK"
        async with proxy.running() as stranger, rig.http.get("/api/streams/cam/events"):
            for server, name, token, words in (
                (url, "cam", None, "needs a token"),
                (url, "cam", "wrong", "does not accept this token"),
                (url, "cam", await rig.token("camera", "publish", "cam"), "may publish .* but not"),
                (url, "can", TOKEN, "no stream named 'can'"),
                (url, "cam", TOKEN, "--max-viewers"),
                (url.replace("http", "https"), "cam", TOKEN, "does not speak TLS"),
                (stranger, "cam", TOKEN, "not a firstk server"),
                (f"http://127.0.0.1:{unused_port()}", "cam", TOKEN, "connection refused"),
            ):
                with (
                    watch(server, name, token=token) as subscription,
                    pytest.raises(firstk.Error, match=words),
                ):
                    await anext(subscription)


async def test_a_stream_with_no_model_has_no_detections_to_wait_for(impatient):
    async with running() as rig:
        await rig.show(await rig.camera(), flat(0))
        with (
            firstk.watch_detections(rig.server.url, "cam") as reports,
            pytest.raises(firstk.Error, match="--detect"),
        ):
            await asyncio.to_thread(next, reports)


async def test_a_revoked_token_ends_it():
    async with running(token=TOKEN) as rig:
        await rig.show(await rig.camera(), flat(0))
        async with firstk.watch_frames(rig.server.url, "cam", token=await rig.token("me", "view")) as frames:
            await anext(frames)
            await rig.http.delete("/api/tokens/me", raise_for_status=True)
            with pytest.raises(firstk.Error, match="does not accept this token"):
                await anext(frames)


async def test_break_and_close_and_a_cancelled_wait_leave_nothing_behind():
    def script(url):
        for _ in firstk.watch_frames(url, "cam"):
            break

    async with running() as rig:
        await rig.show(camera := await rig.camera(), flat(50))
        await asyncio.to_thread(script, rig.server.url)
        async for _ in firstk.watch_frames(rig.server.url, "cam"):
            break
        await seated(rig, 0)

        frames = firstk.watch_frames(rig.server.url, "cam")
        await anext(frames)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(frames), 0.05)
        camera.show(flat(100))
        assert level_of(await anext(frames)) == 100

        readers = asyncio.gather(asyncio.to_thread(list, frames), anext(frames, "ended"))
        await asyncio.sleep(0.05)
        await asyncio.to_thread(frames.close)
        assert await readers == [[], "ended"]
        await seated(rig, 0)
