"""`make arm-check`: runs the aarch64 wheel under qemu, once `emulated_python.py` has installed it."""

import asyncio
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from itertools import islice
from pathlib import Path

import aiohttp
import cv2
import numpy as np
import pytest

from edge_sender.sources import open_source
from tests import needs
from tests.arm.emulated_python import FOLDER, PYTHON, pip
from tests.e2e.processes import Process
from tests.ingest_server.rig import next_jpeg, pixels

pytestmark = pytest.mark.timeout(1200)

ROOT = Path(__file__).resolve().parents[2]
TEST_TOOLS = ("pytest", "pytest-asyncio", "pytest-timeout")
# Debian 12 and the Raspberry Pi OS that is based on it have glibc 2.36.
PLATFORM_TAGS = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37))]
MIN_PSNR_DB = 28


def run(*command, **how):
    done = subprocess.run(command, capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_installed_wheel_runs_on_aarch64_with_the_neon_kernels(tmp_path):
    program = (
        "import platform; from frame_codecs.native import core;"
        "print(platform.machine(), core.use_kernels(None).decode(), core.__file__, sep='\\n')"
    )
    machine, kernels, extension = run(PYTHON, "-c", program, cwd=tmp_path).splitlines()
    assert (machine, kernels) == ("aarch64", "neon")
    assert Path(extension).is_relative_to(FOLDER)


@pytest.mark.parametrize("python_version", ["3.11", "3.13"])
def test_every_dependency_has_an_aarch64_wheel(tmp_path, python_version):
    (wheel,) = ROOT.glob("dist/firstk-*-manylinux_*_aarch64.whl")
    target = [f"--python-version={python_version}", *(f"--platform={tag}" for tag in PLATFORM_TAGS)]
    options = ["--dry-run", "--quiet", "--only-binary=:all:", f"--target={tmp_path}", "--report=-"]

    report = json.loads(run(sys.executable, "-m", "pip", "install", *options, *target, wheel))

    files = [package["download_info"]["url"] for package in report["install"]]
    assert len(files) > len(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert [file for file in files if not file.endswith(("aarch64.whl", "none-any.whl"))] == []


def test_every_golden_file_decodes(tmp_path):
    """Runs the golden tests themselves, from a copy, so that they cannot import the checkout's packages."""
    tools = FOLDER / "test-tools"
    if not tools.exists():
        pip("install", "--no-compile", "--target", tools, *TEST_TOOLS)
    shutil.copytree(ROOT / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    listed = run(sys.executable, "-m", "pytest", "--collect-only", "--quiet", "tests/golden", cwd=ROOT)
    count = sum("::" in line for line in listed.splitlines())

    variables = os.environ | {"PYTHONPATH": str(tools)}
    output = run(PYTHON, "-m", "pytest", "--quiet", "tests/golden", cwd=tmp_path, env=variables)

    assert re.match(rf"{count} passed", output.splitlines()[-1]), output
    print(output.splitlines()[-1], end=" ")


# The largest size makes the native core use more than one thread.
@pytest.mark.parametrize(
    ("clip", "size", "frame_count"),
    [("foreman.mp4", (352, 288), 20), ("pets09_campus.avi", (330, 250), 20), ("highway.avi", (1280, 720), 3)],
)
def test_the_encoder_gives_the_same_bytes_as_on_this_machine(tmp_path, clip, size, frame_count):
    # Both encoders get the same pixels, because FFmpeg and OpenCV scale differently on different processors.
    frames = islice(open_source(needs.shared(f"data/clips/{clip}"), size).frames(), frame_count)
    y, u, v = map(np.stack, zip(*(frame.picture.planes for frame in frames), strict=True))
    np.savez(tmp_path / "frames.npz", y=y, u=u, v=v)
    program = (Path(__file__).with_name("coding_digests.py"), tmp_path / "frames.npz")

    here, on_arm = (json.loads(run(python, *program)) for python in (sys.executable, PYTHON))

    assert here
    assert on_arm == here


def closest_frame(shown, originals):
    """The PSNR of a picture against the frame that it is most like, and that frame's number."""
    size = shown.shape[1::-1]
    scaled = (cv2.resize(original, size, interpolation=cv2.INTER_AREA) for original in originals)
    return max((cv2.PSNR(shown, original), number) for number, original in enumerate(scaled))


async def live_pictures(url, count):
    """The first different pictures of a stream, however long its sender takes to start."""
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as http:
        while not (response := await http.get(url)).ok:
            response.release()
            await asyncio.sleep(0.5)
        jpegs = []
        while len(jpegs) < count:
            if (jpeg := await next_jpeg(response)) not in jpegs:
                jpegs.append(jpeg)
        return [pixels(jpeg) for jpeg in jpegs]


async def test_a_real_clip_reaches_a_server_on_this_machine(tmp_path):
    clip = needs.shared("data/clips/foreman.mp4")
    originals = [frame.picture.to_bgr() for frame in open_source(clip).frames()]
    server = await Process.start((sys.executable, "-m", "firstk", "serve", "--port", 0), tmp_path, {})
    try:
        url = await server.url()
        send = ("send", clip, "--to", url, "--name", "arm", "--fps", 2, "--loop")
        sender = await Process.start((PYTHON, "-m", "firstk", *send), tmp_path, {})
        try:
            async with asyncio.timeout(600):
                pictures = await live_pictures(f"{url}/api/streams/arm/live.mjpg", 20)
            assert await sender.exit_code(signal.SIGINT) == 0
        finally:
            await sender.exit_code(signal.SIGKILL)
            print(sender.output)
    finally:
        await server.exit_code(signal.SIGKILL)

    # The first pictures are soft, while the sender finds out what the link carries.
    psnrs_db, numbers = zip(*(closest_frame(picture, originals) for picture in pictures[10:]), strict=True)
    print(f"{pictures[-1].shape[1::-1]} at {min(psnrs_db):.1f} to {max(psnrs_db):.1f} dB", end=" ")
    assert np.median(psnrs_db) > MIN_PSNR_DB
    assert len(set(numbers)) >= 5
    assert "Traceback" not in sender.output + server.output
