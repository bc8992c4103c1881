"""This checkout against the release of format version 1, installed beside it, in both directions.

`make release-check` runs it. It needs the git history and the package index, so `make test` does not.
"""

import signal
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests import needs
from tests.e2e.conftest import http, start  # noqa: F401
from tests.e2e.processes import FIRSTK
from tests.e2e.test_send_to_serve import watch
from tests.ingest_server.rig import next_jpeg, pixels
from tests.media import make_video, texture
from tests.split import GOLDEN_BUNDLE

RELEASE = "9f94c53"
CHECKOUT = Path(__file__).resolve().parents[2]
DIRECTIONS = pytest.mark.parametrize(
    "release_sends", [True, False], ids=["from the release", "to the release"]
)


@pytest.fixture(scope="session")
def release():
    """The release's command. Its PyAV is held to the major version that it works with."""
    folder = CHECKOUT / "build" / f"release-{RELEASE}"
    command = folder / "venv" / "bin" / "firstk"
    if not command.exists():
        folder.mkdir(parents=True, exist_ok=True)
        source = folder / "source.tar"
        subprocess.run(
            [needs.tool("git"), "archive", "--prefix=firstk/", "-o", source, RELEASE],
            cwd=CHECKOUT,
            check=True,
        )
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        subprocess.run([command.with_name("pip"), "install", "--quiet", source, "av<19"], check=True)
    return (command,)


@pytest.fixture
def run(tmp_path):
    """Runs a command outside the checkout, and returns what it printed."""

    def run(program, *arguments):
        done = subprocess.run([*program, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def video(tmp_path):
    return make_video(tmp_path / "video.mp4", seconds=2, size="202x150")


@DIRECTIONS
@pytest.mark.parametrize(
    "options", ["", "--quality 95", "--channels 4", "--codec vcm --inner progressive", "--codec nqe"]
)
def test_both_show_the_same_pictures_of_a_file(release, run, video, tmp_path, release_sends, options):
    run(release if release_sends else FIRSTK, "encode", video, "clip.fk", *options.split())
    run(release, "decode", "clip.fk", "old/")
    run(FIRSTK, "decode", "clip.fk", "new/")

    old, new = (
        [cv2.imread(str(path)) for path in sorted((tmp_path / name).iterdir())] for name in ("old", "new")
    )
    assert len(old) == len(new) == 20
    # Rendering is in floating point, and colour conversion stretches a difference in the last bit.
    assert np.abs(np.int16(old) - new).max() <= 4


@pytest.mark.parametrize(
    "options", [("--intra",), ("--lean",), ("--codec", "fcm", "--model", GOLDEN_BUNDLE)], ids=str
)
@pytest.mark.parametrize("quality", [10, 90])
def test_both_write_the_same_bytes(release, run, video, tmp_path, options, quality):
    for program, name in ((release, "old.fk"), (FIRSTK, "new.fk")):
        run(program, "encode", video, name, "--quality", quality, *options)

    assert (tmp_path / "old.fk").read_bytes() == (tmp_path / "new.fk").read_bytes()


@DIRECTIONS
async def test_a_live_stream_crosses_between_them(release, start, http, tmp_path, release_sends):  # noqa: F811
    (tmp_path / "pan").mkdir()
    pictures = [texture(192, 128, shift_px) for shift_px in range(0, 40, 2)]
    for index, bgr in enumerate(pictures):
        cv2.imwrite(str(tmp_path / "pan" / f"{index}.png"), bgr)
    server = await start("serve", "--port", 0, program=FIRSTK if release_sends else release)
    url = await server.url()
    sender = await start(
        "send",
        "pan",
        "--loop",
        "--fps",
        10,
        "--to",
        url,
        "--name",
        "pan",
        program=release if release_sends else FIRSTK,
    )

    viewer = await watch(http, url, "pan")
    shown = [pixels(await next_jpeg(viewer)) for _ in range(40)]

    assert min(max(cv2.PSNR(bgr, each) for bgr in pictures) for each in shown[-10:]) > 25
    assert await sender.exit_code(signal.SIGTERM) == 0
