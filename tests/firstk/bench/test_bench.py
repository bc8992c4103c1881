import json

import cv2
import pytest
from playwright.sync_api import sync_playwright

from firstk.bench.channels import growing_k
from frame_codecs.registry import load_codec
from tests import needs
from tests.media import make_video, refusal, succeed, texture


def test_a_clip_gives_json_and_a_page_that_needs_nothing_else(tmp_path):
    clip, report = make_video(tmp_path / "clip.mp4", 0.4, size="96x64"), tmp_path / "report.html"
    result = json.loads(succeed("bench", clip, "--against", "jpeg,x264", "--json", "--report", report))
    assert (result["clip"], result["frames"]) == (True, 4)
    assert list(result["curves"]) == ["firstk", "jpeg", "x264"]
    saving = result["bd_rate"]["jpeg"]["ms_ssim_db"]["percent"]
    assert saving < 0

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs.tool("chromium"))
        page, fetched = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(report.as_uri())
        assert f"{saving:.1f}%" in page.inner_text("table")
        assert page.locator(".chart g path").count() == 2 * 3
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        assert len(widths) > 6
        assert set(widths) == {96}
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert [url for url in fetched if not url.startswith("data:")] == [report.as_uri()]


def test_pictures_are_coded_alone_and_large_ones_scaled_down(tmp_path):
    cv2.imwrite(tmp_path / "wide.png", texture(1280, 64))
    printed = succeed("bench", tmp_path, "--against", "JPEG", "--codec", "mjpeg")
    assert "1 frame of 640x32, coded each alone by mjpeg" in printed
    assert "JPEG" in printed


def test_the_channels_add_up_to_the_frame():
    steps = growing_k(texture(96, 64), load_codec(), 70)
    assert sum(step.added_bytes for step in steps) == steps[-1].size_bytes
    assert steps[-1].ms_ssim_db > steps[0].ms_ssim_db + 3
    assert steps[1].addition.y.std() > 10


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--against", "vp9"], "choose from"), (["--report", "/nowhere/a.html"], "cannot write")],
)
def test_bad_options_are_refused_before_the_work(options, words):
    assert words in refusal("bench", "scene", *options)
