"""Models attached to streams: what they tell, to whom, and at what cost."""

import subprocess
from functools import partial

import pytest

from frame_codecs.vision.detections import Detection
from frame_codecs.vision.outputs import Classes
from ingest_server.errors import ServerError
from ingest_server.models.stats import MAX_LABELS, OTHER_LABELS, ModelStats
from ingest_server.parsing import CAUGHT_UP_FRAMES
from tests import needs
from tests.frame_codecs.vision.models import campus, light_meter, yolox
from tests.ingest_server.rig import flat, next_event, running
from tests.waiting import until


async def followed(rig, name="cam", codec="mjpeg"):
    """A camera, and a way to wait for its next detections."""
    camera = await rig.camera(name, codec)
    return camera, partial(next_event, await rig.http.get(f"/api/streams/{name}/events"), "detections")


async def test_yolox_tracks_people_on_a_stream_that_nobody_watches():
    async with running(detect=[{"model": yolox(), "labels": ["person"], "min_score": 0.6}]) as rig:
        camera, detections = await followed(rig, codec="progressive")
        for number, picture in enumerate(campus(3), 1):
            camera.show(picture)
            event = await detections()
            assert (event["id"], event["model"], event["width"]) == (number, "yolox_nano", 768)
            assert {(each["label"], each["track"]) for each in event["detections"]} == {
                ("person", track) for track in (1, 2, 3)
            }
            assert event["new_tracks"] == ([1, 2, 3] if number == 1 else [])
        assert await rig.metric("firstk_model_objects", stream="cam", label="person") == 3
        assert await rig.metric("firstk_model_tracks_total", model="yolox_nano") == 3
        assert await rig.metric("firstk_model_inference_seconds_count") == 3
        assert await rig.metric("firstk_stream_decode_render_seconds_count") == 0
        command = [needs.tool("promtool"), "check", "metrics"]
        checked = subprocess.run(command, input=await rig.get("/metrics"), capture_output=True)
        assert (checked.returncode, checked.stderr) == (0, b"")


async def test_a_still_scene_keeps_its_boxes_and_costs_no_inference(lamps):
    async with running(detect=[lamps]) as rig:
        camera, detections = await followed(rig)
        camera.show(flat(250))
        first = await detections()
        assert [each["box"] for each in first["detections"]] == [[16, 12, 32, 12]]
        for _ in range(3):
            camera.repeat()
            event = await detections()
            assert (event["repeats"], event["detections"]) == (True, first["detections"])
        assert await rig.metric("firstk_model_frames_total", outcome="repeated") == 3
        assert await rig.metric("firstk_model_inference_seconds_count") == 1


async def test_a_track_outlives_a_change_of_size_and_of_connection_and_at_last_ends(lamps):
    async with running(detect=[lamps]) as rig:
        camera, detections = await followed(rig)
        camera.show(flat(250))
        await detections()
        camera = await rig.camera()
        camera.show(flat(250, (32, 24)))
        (lamp,) = (await detections())["detections"]
        assert (lamp["track"], lamp["box"]) == (1, [8, 6, 16, 6])
        camera.show(flat(0))

        async def has_ended():
            event = await detections()
            assert event["detections"] == []
            camera.repeat()
            return event["ended_tracks"]

        assert await until(has_ended) == [1]
        assert await rig.metric("firstk_model_objects") == 0


async def test_the_first_entry_that_covers_a_stream_decides_for_its_model(lamps, tmp_path):
    detect = [
        {"model": lamps, "streams": ["porch*", "gate"], "min_score": 0.9},
        {"model": lamps, "streams": ["*-2"]},
        {"model": light_meter(tmp_path / "meter.onnx"), "streams": "gate", "name": "daylight"},
    ]
    async with running(detect=detect) as rig:
        for name, lamp_count in {"porch-2": 0, "yard-2": 1}.items():
            camera, detections = await followed(rig, name)
            camera.show(flat(200))
            assert len((await detections())["detections"]) == lamp_count
        for name in ("gate", "gates"):
            await rig.show(await rig.camera(name), flat(0), name)
        listed = {each["name"]: each["models"] for each in (await rig.get("/api/streams"))["streams"]}
        assert listed == {
            "porch-2": ["lamps"],
            "yard-2": ["lamps"],
            "gate": ["lamps", "daylight"],
            "gates": [],
        }


async def test_a_model_that_rests_skips_frames_which_are_parsed_all_the_same(lamps):
    async with running(detect=[{"model": lamps, "max_fps": 0.001}]) as rig:
        camera, detections = await followed(rig)
        camera.show(flat(250))
        await detections()
        for _ in range(2 * CAUGHT_UP_FRAMES):
            await rig.show(camera, flat(250))
        assert rig.streams["cam"].newest.state.unparsed() == []
        assert await rig.metric("firstk_model_frames_total", outcome="inferred") == 1
        assert await rig.metric("firstk_model_frames_total", outcome="skipped") == 2 * CAUGHT_UP_FRAMES - 1


async def test_a_viewer_gets_detections_only_by_asking_and_then_the_newest(lamps):
    async with running(detect=[lamps]) as rig:
        camera, detections = await followed(rig)
        async with rig.http.ws_connect("/api/streams/cam/live.ws") as socket:
            for grey in (100, 150, 200):
                camera.show(flat(grey))
                newest = await detections()
            await socket.send_str("next")
            assert (await socket.receive_json())["time_s"] == newest["time_s"]
            await socket.receive_bytes()
            await socket.send_str("detections")
            assert await socket.receive_json() == {"reports": [newest]}


async def test_a_bad_entry_stops_the_start(lamps, tmp_path):
    (tmp_path / "other").mkdir()
    for detect, words in (
        (["absent.onnx"], "there is no model absent.onnx"),
        ([{"model": lamps, "labels": ["lamps"]}], "did you mean 'lamp'"),
        ([lamps, light_meter(tmp_path / "other/lamps.onnx")], "are both called lamps"),
    ):
        with pytest.raises(ServerError, match=words):
            await running(detect=detect).__aenter__()


def test_a_thousand_labels_make_few_series():
    labels = [f"thing {number}" for number in range(1000)]
    stats = ModelStats(Classes(kind="classes", labels=labels))
    found = [Detection(label, 1, (0, 0, 1, 1)) for label in labels]
    stats.count(found, found)
    assert (
        stats.objects
        == stats.tracks
        == dict.fromkeys(labels[:MAX_LABELS], 1) | {OTHER_LABELS: 1000 - MAX_LABELS}
    )
