"""Boxes and tracks in headless Chromium, and downstream models in real processes."""

import json
import signal

import pytest
from playwright.async_api import expect

from tests.e2e.processes import SMALL
from tests.frame_codecs.vision.models import describe, lamp_finder, light_meter, moody, yolox
from tests.ingest_server.rig import flat, next_jpeg, running

# Where a box lies on what the canvas shows, between any bars.
SHARES_OF_PICTURE = """box => {
    const canvas = box.closest(".picture").querySelector("canvas");
    const room = canvas.getBoundingClientRect();
    const own = box.closest(".picture").querySelector(".box").getBoundingClientRect();
    const scale = Math.min(room.width / canvas.width, room.height / canvas.height);
    const [width, height] = [scale * canvas.width, scale * canvas.height];
    const [left, top] = [room.x + (room.width - width) / 2, room.y + (room.height - height) / 2];
    return [(own.x - left) / width, (own.y - top) / height, own.width / width, own.height / height];
}"""
LEFT_SIDES_AT = """async times => {
    const { Tracks } = await import("./static/js/parts/tracks.js");
    const tracks = new Tracks();
    for (const [time_s, left] of [[10, 100], [10.5, 150], [11, 200]]) {
        tracks.note({ time_s, width: 1000, height: 500, detections: [{ track: 1, box: [left, 0, 50, 50] }] });
    }
    const summary = ({ box, trail }) => [Math.round(1000 * box[0]), trail.length];
    return times.map(time => tracks.at(time).map(summary));
}"""


async def test_a_box_lies_on_its_object_in_the_grid_and_on_the_page_and_can_be_hidden(page, tmp_path):
    lamps = lamp_finder(tmp_path / "lamps.onnx")
    describe(lamps, {"scale": 1 / 256, "fit": "stretch"}, kind="rows", labels=["<b>lamp"], box="xywh")
    async with running(detect=[lamps, light_meter(tmp_path / "meter.onnx")]) as rig:
        camera, box = await rig.camera(), page.locator(".box")
        await rig.show(camera, flat(250, (48, 64)))
        for place, width in (("", 1400), ("#/streams/cam", 1400), ("#/streams/cam", 360)):
            await page.set_viewport_size({"width": width, "height": 800})
            await page.goto("about:blank")
            await page.goto(f"{rig.server.url}/{place}")
            await expect(box).to_have_text("<b>lamp #1 98%")
            await expect(page.locator(".verdicts")).to_have_text("light 100%")
            shares = await page.locator(".overlay").evaluate(SHARES_OF_PICTURE)
            assert shares == pytest.approx([0.25, 0.25, 0.5, 0.25], abs=0.005)
        await expect(page.get_by_text("no pixels are sent")).to_be_hidden()

        button = page.get_by_role("button", name="Boxes and tracks")
        await button.click()
        await page.reload()
        await expect(button).to_have_attribute("aria-pressed", "false")
        await expect(box).to_have_count(1)
        await expect(box).to_be_hidden()
        await button.click()
        await expect(box).to_be_visible()
        camera.show(flat(0))
        await expect(box).to_have_count(0)


async def test_boxes_keep_step_with_a_picture_that_is_behind_or_ahead_of_the_model(page):
    async with running() as rig:
        await page.goto(rig.server.url)
        behind, level, ahead, far_ahead, model_has_hung = await page.evaluate(
            LEFT_SIDES_AT, [10.5, 11, 11.1, 12, 14]
        )
    assert (behind, level, ahead, far_ahead) == ([[150, 3]], [[200, 4]], [[210, 4]], [[240, 4]])
    assert model_has_hung == []


async def test_the_demo_draws_what_a_model_finds(start, page):
    demo = await start("demo", "--port", 0, "--fps", 3, "--link", "rate 2Mbit", "--detect", yolox())
    await page.goto(await demo.url())
    # COCO has no balloons.
    await expect(page.locator(".box").filter(has_text="kite").first).to_be_visible()
    assert await demo.exit_code(signal.SIGINT) == 0


async def test_a_server_whose_model_hangs_still_stops_in_good_order(start, http, tmp_path):
    model = moody(tmp_path / "moody.onnx", "hangs")
    (tmp_path / "white.jpg").write_bytes(flat(250).to_jpeg())
    (tmp_path / "config.toml").write_text(f"[[serve.detect]]\nmodel = {json.dumps(str(model))}")
    server = await start("serve", "--port", 0, "--config", "config.toml")
    url = await server.url()
    await start("send", "white.jpg", "--loop", *SMALL, "--codec", "mjpeg", "--to", url, "--name", "cam")
    await server.says("a sender connected")
    video = await http.get(f"{url}/api/streams/cam/live.mjpg")
    for _ in range(5):
        assert await next_jpeg(video)
    assert (
        'model_inference_seconds_count{model="moody",stream="cam"} 0'
        in await (await http.get(f"{url}/metrics")).text()
    )
    assert await server.exit_code(signal.SIGTERM) == 0
    assert "failed" not in server.output
