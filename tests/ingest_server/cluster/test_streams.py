"""A stream at one node, and its viewers at another."""

import asyncio
from collections import Counter

import pytest

from ingest_server.cluster.membership import NEWS_SPREADS_S
from ingest_server.errors import ServerError
from ingest_server.stream import STALE_AFTER_S
from ingest_server.web.keys import GUARD
from tests.ingest_server.cluster.nodes import address_of, as_node, camera_at, drain, states_at
from tests.ingest_server.rig import flat, grey_of, next_event, next_jpeg, refusal
from tests.waiting import PATIENCE_S, until


async def sees(mjpeg, camera, grey):
    """Frames keep coming, as a camera's do."""

    async def show():
        while True:
            camera.show(flat(grey))
            await asyncio.sleep(0.1)

    showing = asyncio.create_task(show())
    try:
        async with asyncio.timeout(PATIENCE_S):
            while grey_of(await next_jpeg(mjpeg)) != grey:
                pass
    finally:
        showing.cancel()
    return True


async def test_any_node_lists_every_stream_and_answers_for_it(nodes):
    a, b = await nodes.start("a", "b")
    await a.show(await camera_at(a, [b], "cam10"), flat(50), "cam10")
    await b.show(await camera_at(b, [a], "caméra"), flat(200), "caméra")
    for rig in (a, b):
        listed = [(each["name"], each["node"]) for each in (await rig.get("/api/streams"))["streams"]]
        assert listed == [("cam10", address_of(a)), ("caméra", address_of(b))]
        assert (await rig.get("/api/streams/caméra"))["width"] == 64
        snapshot = await rig.http.get("/api/streams/cam10/snapshot.jpg")
        assert (grey_of(await snapshot.read()), "X-Picture-Age" in snapshot.headers) == (50, True)
        assert (await rig.http.head("/api/streams")).status == 200
        assert (await refusal(await rig.http.get("/api/streams/nobody/live.mjpg")))[0] == 404

    await b.http.put("/api/streams/cam10/sender", json={"fps": 3}, raise_for_status=True)
    assert a.streams["cam10"].adjustment.fps == 3
    assert (await b.http.put("/api/streams/cam10/sender", json={"fps": -1})).status == 400
    viewer = b.client(await a.token("ana", "view"))
    assert (await viewer.put("/api/streams/cam10/sender", json={})).status == 403


async def test_a_stream_that_has_only_just_begun_is_found_at_another_node(nodes):
    a, b = await nodes.start("a", "b")
    await camera_at(a, [])
    assert (await b.http.get("/api/streams/cam/live.mjpg")).status == 200


async def test_viewers_at_another_node_share_one_relay_which_ends_with_them(nodes):
    a, b = await nodes.start("a", "b")
    camera = await camera_at(a, [b])
    views = [await b.http.get("/api/streams/cam/live.mjpg") for _ in range(3)]
    for view in views:
        assert await sees(view, camera, 100)
    assert (a.streams["cam"].pictures.viewers, await b.metric("firstk_cluster_relayed_streams")) == (1, 1)
    assert await b.metric("firstk_stream_up") == 0
    for view in views:
        view.close()
    await until(lambda: a.streams["cam"].pictures.viewers == 0)


async def test_events_and_detections_reach_another_node_once_each(nodes, lamps):
    a, b = await nodes.start("a", "b", detect=[lamps])
    camera = await camera_at(a, [b])
    events = await b.http.get("/api/streams/cam/events")
    for _ in range(2):
        assert (await next_event(events, "status"))["node"] == address_of(a)
    for _ in range(3):
        await a.show(camera, flat(250))
    assert [(await next_event(events, "frame"))["id"] for _ in range(3)] == [1, 2, 3]
    await a.show(camera, flat(240))
    assert (await next_event(events, "detections"))["stream"] == "cam"

    async with b.http.ws_connect("/api/streams/cam/live.ws") as socket:
        await socket.send_str("detections")
        assert (await socket.receive_json())["reports"][0]["detections"]
        await socket.send_str("next")
        assert (await socket.receive_json())["id"] == 4
        assert grey_of(await socket.receive_bytes()) == 240


async def test_open_views_follow_a_camera_from_node_to_node(nodes):
    rigs = a, b, c = await nodes.start("a", "b", "c")
    camera = await camera_at(a, rigs)
    view, events = [await b.http.get(f"/api/streams/cam/{route}") for route in ("live.mjpg", "events")]
    assert await sees(view, camera, 50)
    for grey, rig in ((100, c), (150, b), (200, a)):
        before, camera = camera, await camera_at(rig, [])
        assert await sees(view, camera, grey)
        while (await next_event(events, "status"))["node"] != address_of(rig):
            pass
        assert "another sender took this name" in (await until(lambda old=before: old.peer.goodbye)).reason
        await until(lambda rig=rig: [each for each in rigs if each.streams] == [rig])


async def test_the_streams_of_a_stopped_node_are_offline_until_they_turn_up_again(nodes):
    a, b = await nodes.start("a", "b")
    camera = await camera_at(a, [b])
    view, events = [await b.http.get(f"/api/streams/cam/{route}") for route in ("live.mjpg", "events")]
    assert await sees(view, camera, 50)
    await nodes.stop(a)
    while (await next_event(events, "status"))["state"] != "offline":
        pass
    assert [each["state"] for each in (await b.get("/api/streams"))["streams"]] == ["offline"]
    assert (await b.get("/api/streams/cam"))["state"] == "offline"
    assert "does not answer" in (await refusal(await b.http.get("/api/streams/cam/snapshot.jpg")))[1]
    assert await sees(view, await b.camera(), 100)
    await until(lambda: b.metric("firstk_cluster_nodes", state="stopped"))


async def test_a_node_with_a_new_key_signs_no_viewer_out(nodes):
    a, b = await nodes.start("a", "b")
    await camera_at(a, [b])
    a.server.app[GUARD].sites.node_key = "as after a restart"
    assert (await b.get("/api/streams/cam"))["state"] == "offline"
    assert (await b.http.get("/api/streams/cam/snapshot.jpg")).status == 503


async def test_an_offer_that_comes_to_nothing_is_not_heard_by_those_who_follow_the_stream(nodes):
    a, b = await nodes.start("a", "b")
    await camera_at(a, [b])
    await b.offer("cam", as_node(b))
    await until(lambda: b.streams["cam"].is_elsewhere)
    events = await b.http.get("/api/streams/cam/events")
    assert {(await next_event(events, "status"))["node"] for _ in range(4)} == {address_of(a)}


async def test_offers_are_spread_evenly_whichever_node_they_come_to_and_a_camera_returns_to_its_own(nodes):
    rigs = await nodes.start("a", "b", "c")
    names = [f"cam{number}" for number in range(6)]
    for name, rig in zip(names, 2 * rigs, strict=True):
        (await rig.camera(name)).peer.send(b"")
    await until(lambda: sum(len(rig.server.directory.holders) for rig in rigs) == len(names))
    assert [len(rig.streams) for rig in rigs] == [2, 2, 2]

    (home,) = (rig for rig in rigs if "cam0" in rig.streams)
    await camera_at(home, rigs, "cam0")
    await asyncio.sleep(NEWS_SPREADS_S)
    for rig in rigs:
        (await rig.camera("cam0")).peer.send(b"")
        await asyncio.sleep(NEWS_SPREADS_S)
    assert Counter(name for rig in rigs for name in rig.streams) == Counter(names)
    await until(lambda: home.streams["cam0"].connections_made == 5)


async def test_a_full_node_passes_an_offer_on_and_a_full_cluster_says_so(nodes):
    a, b = await nodes.start("a", "b", max_streams=1)
    assert [(await a.offer(name)).status for name in ("one", "two")] == [200, 200]
    status, words = await refusal(await b.offer("three"))
    assert (status, "--max-streams" in words) == (503, True)
    assert (await a.http.post("/api/streams/four/publish", json={})).status == 400


async def test_a_draining_node_sends_its_cameras_off_and_takes_none_until_it_resumes(nodes):
    a, b = await nodes.start("a", "b")
    camera = await camera_at(a, [b])
    assert (await (await drain(a, through=b)).json())["state"] == "draining"
    await until(lambda: camera.peer.is_asked_to_move)
    assert not camera.peer.closed.is_set()
    await a.show(camera, flat(50))
    await camera.peer.close()
    await until(lambda: not a.server.directory.holders)
    assert a.streams["cam"].state == "live" or a.streams["cam"].age_s > STALE_AFTER_S
    await until(lambda: a.streams["cam"].state == "offline")
    await a.camera("cam")
    assert "cam" in b.streams

    await until(lambda: b.metric("firstk_cluster_nodes", state="draining"))
    status, words = await refusal(await drain(b))
    assert (status, "no other node" in words) == (409, True)
    await drain(a, draining=False)
    assert (await states_at(a))[address_of(a)] == "up"
    assert (await a.http.put("/api/nodes/nowhere:1", json={"draining": True})).status == 404


async def test_a_node_does_not_start_with_anothers_address_or_with_no_redis(nodes, redis):
    (a,) = await nodes.start("a")
    with pytest.raises(ServerError, match="does not lead to this node"):
        await nodes.start("b", node_address=address_of(a))
    with pytest.raises(ServerError, match="refuses the password") as refused:
        await nodes.start("b", redis=redis.url.replace("for-tests", "wrong"))
    assert "wrong" not in str(refused.value)
    with pytest.raises(ServerError, match="give --redis too"):
        await nodes.start("b", redis=None, node_address="127.0.0.1:1")
    redis.kill()
    with pytest.raises(ServerError, match="that Redis runs"):
        await nodes.start("b")
