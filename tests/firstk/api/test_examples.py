"""Every program in examples/, against a real server with a real detector."""

import re
import signal
import sys
from pathlib import Path

import cv2

from tests import needs
from tests.e2e.processes import Process
from tests.frame_codecs.vision.models import yolox
from tests.ingest_server.rig import TOKEN, pixels, running
from tests.media import ffmpeg
from tests.waiting import until

ROOT = Path(__file__).parents[3]


async def start(example, *arguments, cwd):
    command = [sys.executable, ROOT / "examples" / example, *arguments]
    return await Process.start(command, cwd, {"FIRSTK_TOKEN": TOKEN})


def test_every_example_is_run_here_and_named_in_the_manual():
    for text in (Path(__file__).read_text(), (ROOT / "docs/python.md").read_text()):
        assert [path.name for path in (ROOT / "examples").glob("*.py") if path.name not in text] == []


async def test_coding_a_file(tmp_path):
    coding = await start("code_a_file.py", "fade.fk", cwd=tmp_path)
    assert await coding.exit_code() == 0
    assert re.fullmatch(
        r"3 frames of 320x240 .*\n0.0 s: grey \d\d\n0.2 s: grey 1..\n0.4 s: grey ...\n", coding.output
    )


async def test_sending_and_watching(tmp_path):
    clip = needs.shared("data/clips/pets09_campus.avi")
    ffmpeg("-i", clip, "-r", 2, "-s", "384x288", "-c:v", "mjpeg", tmp_path / "clip.avi")
    started = []
    async with running(token=TOKEN, detect=[{"model": yolox(), "streams": ["porch"]}]) as rig:
        try:
            started.append(await start("send_frames.py", "clip.avi", rig.server.url, "porch", cwd=tmp_path))
            await until(lambda: "porch" in rig.streams)
            for example in ("save_frames.py", "print_arrivals.py", "edges_asyncio.py"):
                started.append(await start(example, rig.server.url, "porch", cwd=tmp_path))
            _, saving, printing, edging = started

            await printing.says(r"person #\d+ at \(")
            await until(lambda: "porch-edges" in rig.streams and rig.streams["porch-edges"].newest)
            edges = pixels(await rig.get("/api/streams/porch-edges/snapshot.jpg"))
            assert edges.shape == (288, 384, 3)
            assert edges.mean() < 64 < edges.max()
            assert [await each.exit_code(signal.SIGINT) for each in (printing, edging)] == [0, 0]
            assert edging.output == ""
            await until(lambda: rig.streams["porch-edges"].state == "offline")

            assert await saving.exit_code() == 0
            assert (cv2.imread(str(tmp_path / "porch-4.png")) == (0, 255, 0)).all(axis=2).any()
            assert await started[0].exit_code(signal.SIGINT) == -signal.SIGINT
            assert "During handling" not in started[0].output
        finally:
            for process in started:
                await process.exit_code(signal.SIGKILL)
