"""The routes that give pictures, figures and events."""

import asyncio
import json
import socket
import time

import aiohttp
import pytest
from yarl import URL

from tests.ingest_server.rig import flat, grey_of, next_jpeg, pixels, textured
from tests.waiting import until

MJPEG = "/api/streams/cam/live.mjpg"


async def renders(rig):
    line = next(line for line in (await rig.get("/metrics")).splitlines() if b"render_seconds_count" in line)
    return float(line.split()[-1])


async def test_nothing_is_rendered_until_someone_looks_and_then_once(rig):
    camera = await rig.camera()
    for grey in (10, 20, 30):
        await rig.show(camera, flat(grey))
    assert await renders(rig) == 0
    viewers = [await rig.http.get(MJPEG) for _ in range(5)]
    assert {grey_of(await next_jpeg(viewer)) for viewer in viewers} == {30}
    assert (await renders(rig), (await rig.get("/api/streams/cam"))["viewers"]) == (1, 5)
    for viewer in viewers:
        viewer.close()
    await until(lambda: rig.streams["cam"].pictures.viewers == 0)


async def test_each_part_comes_whole_with_the_boundary_that_ends_it(rig):
    camera = await rig.camera()
    viewer = await rig.http.get(MJPEG)
    for grey, size in ((50, (64, 48)), (150, (32, 24))):
        camera.show(flat(grey, size))
        jpeg = await next_jpeg(viewer)
        assert (grey_of(jpeg), pixels(jpeg).shape[1::-1]) == (grey, size)
        assert await viewer.content.readexactly(12) == b"\r\n--firstk\r\n"


async def test_a_still_scene_keeps_ticking_and_fresh(rig):
    camera = await rig.camera()
    await rig.show(camera, flat(50))
    viewer = await rig.http.get(MJPEG)
    first = await next_jpeg(viewer)
    repeated_at_s = time.monotonic()
    camera.repeat()
    assert await next_jpeg(viewer) == first
    assert rig.streams["cam"].age_s < time.monotonic() - repeated_at_s
    assert await renders(rig) == 1


async def test_a_stalled_viewer_holds_nobody_up_and_gets_no_backlog(rig):
    await rig.camera()
    feed, loop = rig.streams["cam"].pictures, asyncio.get_running_loop()
    with socket.socket() as stalled:
        stalled.setblocking(False)
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        await loop.sock_connect(stalled, ("127.0.0.1", URL(rig.server.url).port))
        await loop.sock_sendall(stalled, f"GET {MJPEG} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        quick = await rig.http.get(MJPEG)
        await until(lambda: feed.viewers == 2)
        for seed in range(40):
            feed.offer(lambda seed=seed: textured((320, 240), seed))
            newest = await next_jpeg(quick)
        received = b""
        while newest not in received:
            received += await loop.sock_recv(stalled, 1 << 20)
    assert received.count(b"Content-Length") <= 4


async def test_the_websocket_sends_the_newest_picture_when_asked_and_only_then(rig):
    camera = await rig.camera()
    async with rig.http.ws_connect("/api/streams/cam/live.ws") as viewer:
        for greys in ([10], [20, 30, 40]):
            for grey in greys:
                await rig.show(camera, flat(grey))
            await viewer.send_str("next")
            facts = await viewer.receive_json()
            assert grey_of(await viewer.receive_bytes()) == greys[-1]
            assert facts.keys() == {"id", "k", "channels_sent", "channel_count", "age_s", "time_s", "pixels"}
        await viewer.send_str("next")
    await until(lambda: rig.streams["cam"].pictures.viewers == 0)
    assert await renders(rig) == 2


async def test_events_tell_of_the_status_and_of_each_frame(rig):
    camera = await rig.camera()
    response = await rig.http.get("/api/streams/cam/events")
    assert response.content_type == "text/event-stream"
    camera.show(flat(50))
    seen = {}
    while "frame" not in seen:
        kind, data = (await response.content.readuntil(b"\n\n")).decode().strip().split("\n")
        seen[kind.removeprefix("event: ")] = json.loads(data.removeprefix("data: "))
    assert seen["status"]["name"] == "cam"
    assert (seen["frame"]["id"], seen["frame"]["k"]) == (1, 1)


async def test_history_is_given_from_the_time_asked_for(rig):
    await rig.show(await rig.camera(), flat(50))
    await until(lambda: len(rig.streams["cam"].history.samples) >= 2)
    first, second, *_ = (await rig.get("/api/streams/cam"))["history"]
    assert (await rig.get(f"/api/streams/cam?after={first['time_s']}"))["history"][0] == second


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/streams/nobody/live.mjpg", 404, "no stream named 'nobody'"),
        ("/api/streams/cam/snapshot.jpg", 503, "no picture yet"),
        ("/api/streams/cam?after=soon", 400, "not a number"),
        ("/api/streams/cam/publish", 405, "Method Not Allowed"),
        ("/nowhere", 404, "check the address"),
    ],
)
async def test_a_wrong_request_is_explained(rig, path, status, words):
    await rig.camera()
    response = await rig.http.get(path)
    assert response.status == status
    assert words in (await response.json())["error"]


async def test_a_request_that_is_not_http_gets_400_and_leaves_no_traceback(rig, caplog):
    reader, writer = await asyncio.open_connection("127.0.0.1", URL(rig.server.url).port)
    writer.write(b"GET /a b c\r\n\r\n")
    assert b" 400 " in await reader.read()
    writer.close()
    assert "Traceback" not in caplog.text


@pytest.mark.parametrize("route", ["live.mjpg", "events"])
async def test_a_viewer_that_leaves_before_its_response_begins_leaves_no_traceback(
    rig, caplog, monkeypatch, route
):
    def hang_up(request):
        request.transport.close()
        return rig.server.directory.audiences["cam"]

    await rig.camera()
    monkeypatch.setattr("ingest_server.web.live.named_audience", hang_up)
    with pytest.raises(aiohttp.ClientConnectionError):
        await rig.http.get(f"/api/streams/cam/{route}")
    assert "Traceback" not in caplog.text


async def test_a_client_of_http_1_0_is_served(rig):
    await rig.show(await rig.camera(), flat(50))
    async with aiohttp.ClientSession(version=aiohttp.HttpVersion10) as http:
        assert grey_of(await next_jpeg(await http.get(rig.server.url + MJPEG))) == 50
