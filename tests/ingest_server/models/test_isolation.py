"""Real ONNX models that hang or fail. Every frame must still reach a viewer, and the other models."""

import asyncio
import os
import threading

import pytest

from ingest_server.models import watcher
from ingest_server.models.lane import NICENESS, Lane
from tests.frame_codecs.vision.models import moody
from tests.ingest_server.rig import flat, grey_of, next_event, next_jpeg, running
from tests.waiting import until


async def assert_every_frame_is_shown_and_seen(rig, camera, name="cam"):
    video = await rig.http.get(f"/api/streams/{name}/live.mjpg")
    events = await rig.http.get(f"/api/streams/{name}/events")
    for grey in (210, 220, 230, 240):
        camera.show(flat(grey))
        assert grey_of(await next_jpeg(video)) == grey
        event = await next_event(events, "detections")
        assert (event["model"], len(event["detections"])) == ("lamps", 1)
    assert await rig.metric("firstk_stream_dropped_frames_total") == 0


async def test_a_model_that_hangs_on_every_thread_holds_up_nothing_else(lamps, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(watcher, "HUNG_AFTER_S", 0.2)
    monkeypatch.setattr("ingest_server.models.roster.usable_cores", lambda: 2)
    async with running(detect=[moody(tmp_path / "moody.onnx", "hangs"), lamps]) as rig:
        for name in ("a", "b", "c"):
            await assert_every_frame_is_shown_and_seen(rig, await rig.camera(name), name)
        await until(lambda: caplog.text.count("the model moody has not answered") == 2)
        assert await rig.metric("firstk_model_up", stream="a", model="moody") == 0
    await until(lambda: "model" not in {thread.name for thread in threading.enumerate()})


async def test_a_model_that_fails_is_logged_once_and_may_recover(lamps, tmp_path, caplog):
    caplog.set_level("INFO")
    async with running(detect=[moody(tmp_path / "moody.onnx", "fails"), lamps]) as rig:
        await assert_every_frame_is_shown_and_seen(rig, camera := await rig.camera())

        async def has_failed_again():
            return await rig.metric("firstk_model_frames_total", model="moody", outcome="failed") >= 2

        await until(has_failed_again)
        assert await rig.metric("firstk_model_up", model="moody") == 0
        camera.show(flat(50))
        await until(lambda: "cam: the model moody works again" in caplog.text)
        assert await rig.metric("firstk_model_up", model="moody") == 1
    assert caplog.text.count("cam: the model moody failed") == 1


async def test_a_job_that_nobody_waits_for_keeps_its_turn():
    lane, may_end = Lane(1), threading.Event()
    await lane.wait_for_turn()
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(lane.run(may_end.wait), 0.05)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(lane.wait_for_turn(), 0.05)
    may_end.set()
    await lane.wait_for_turn()


async def test_only_a_models_thread_gives_way():
    lane, own = Lane(1), os.nice(0)
    await lane.wait_for_turn()
    assert (await lane.run(lambda: os.nice(0)), os.nice(0)) == (min(own + NICENESS, 19), own)
