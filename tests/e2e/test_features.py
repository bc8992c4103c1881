"""FCM's features on their way to the server's halves: live, in the player, and from a file."""

import json
import shutil
import signal
from functools import cache

import pytest
from playwright.async_api import expect

from edge_sender.sources import open_source
from frame_codecs.interface import CodecOptions, Quality
from frame_codecs.registry import load_codec
from tests import needs
from tests.frame_codecs.vision.models import yolox
from tests.ingest_server.rig import flat, next_event, running
from tests.media import refusal, succeed
from tests.split import quick_bundle


@cache
def visitor():
    """One person, in the room that the bundle was fitted to."""
    captures = open_source(needs.shared("data/clips/indoor_people.mp4")).captures(playhead=lambda: 0.0)
    return next(each for each in captures if each.time_s > 12).develop()


@pytest.fixture
def photo(tmp_path):
    (path := tmp_path / "photo.jpg").write_bytes(visitor().to_jpeg(95))
    return path


@pytest.fixture
def two_halves(tmp_path):
    """The second calls people `walker`."""
    bundle = shutil.copytree(quick_bundle(), tmp_path / "two")
    shutil.copy(bundle / "server/yolox_nano.onnx", bundle / "server/second.onnx")
    described = (bundle / "server/yolox_nano.toml").read_text()
    (bundle / "server/second.toml").write_text(described.replace('"person"', '"walker"'))
    return bundle


def boxes(event):
    return [each["box"] for each in event["detections"]]


def expected_boxes(bundle, picture, min_score):
    """Straight from the codec, as a bundle fitted in a hurry is not the same twice."""
    codec = load_codec("fcm", CodecOptions(model=bundle))
    coded, decoder = codec.encoder().encode(picture, Quality(90)), codec.decoder()
    features = decoder.features(decoder.parse(coded.data, len(coded.channel_ends), picture.size))
    return {
        half.name: [each.to_json()["box"] for each in half.finish(features, picture.size, min_score)]
        for half in decoder.models
    }


async def test_the_demo_shows_boxes_on_an_empty_stage(start, page, photo):
    options = "--port", 0, "--fps", 3, "--link", "rate 2Mbit"
    demo = await start("demo", photo, "--model", quick_bundle(), "--codec", "fcm", *options)
    await page.goto(await demo.url())
    stage = page.locator(".picture", has_text="After the link")
    await expect(stage.get_by_text("no pixels are sent")).to_be_visible()
    await expect(stage.locator(".box").first).to_be_visible()
    await expect(page.locator(".picture", has_text="Source").get_by_text("no pixels")).to_be_hidden()
    assert await demo.exit_code(signal.SIGINT) == 0


async def test_every_half_runs_unasked_and_a_model_of_pixels_is_skipped(two_halves, caplog):
    async with running(model=[two_halves], detect=[{"model": yolox(), "name": "whole"}]) as rig:
        camera = await rig.camera(codec=load_codec("fcm", CodecOptions(model=two_halves)))
        events = await rig.http.get("/api/streams/cam/events")
        camera.show(visitor())
        told = [await next_event(events, "detections") for _ in range(2)]
        assert {each["model"]: boxes(each) for each in told} == expected_boxes(two_halves, visitor(), 0.3)
        assert (await rig.get("/api/streams/cam"))["pixels"] is False
        assert caplog.text.count("it sends features and no pictures, so these are skipped") == 1

        (await rig.camera()).show(flat(50))
        assert (await next_event(events, "detections"))["model"] == "whole"
        status = await rig.get("/api/streams/cam")
        assert (status["pixels"], status["models"]) == (True, ["whole"])


async def test_an_entry_for_the_bundle_chooses_among_its_halves(two_halves, caplog):
    async with running(
        model=[two_halves], detect=[{"model": two_halves, "labels": ["walker"], "min_score": 0.001}]
    ) as rig:
        camera = await rig.camera(codec=load_codec("fcm", CodecOptions(model=two_halves)))
        events = await rig.http.get("/api/streams/cam/events")
        camera.show(visitor())
        assert {each["label"] for each in (await next_event(events, "detections"))["detections"]} == {
            "walker"
        }
        assert (await rig.get("/api/streams/cam"))["models"] == ["second"]
    assert "skipped" not in caplog.text


def test_a_file_of_features_needs_the_bundle_that_coded_it(photo, two_halves, tmp_path):
    succeed(
        "encode",
        photo,
        path := tmp_path / "features.fk",
        "--codec",
        "fcm",
        "--model",
        two_halves,
        "--quality",
        90,
    )
    found = json.loads(succeed("detect", path, "--model", two_halves, "--min-score", 0.01, "--json"))
    expected = expected_boxes(two_halves, next(open_source(photo).frames()).picture, 0.01)
    assert boxes(found) == expected["second"] + expected["yolox_nano"] != []
    assert {each["model"] for each in found["detections"]} == expected.keys()

    assert "give --model the bundle that coded it" in refusal("detect", path, "--model", yolox())
    with (two_halves / "transform.npz").open("ab") as file:
        file.write(b"another")
    refused = refusal("detect", path, "--model", two_halves)
    assert f"was not made with {two_halves}" in refused
    assert load_codec("fcm", CodecOptions(model=quick_bundle())).model_id in refused
