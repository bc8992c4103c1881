"""Frame rate, delay and size of a sender whose processor is too slow, with CPU adaptation and without.

    sudo .venv/bin/python -m benchmarks.slow_cpu [CASE ...]

The sender is a process of its own. It is held to a share of a core by a cgroup quota, and later released.
The server runs in this process, on loopback, and nobody watches, so a frame's delay ends when it arrives.
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from itertools import count, groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np
from aiohttp import web
from aiohttp.test_utils import TestServer

from ingest_server.server import Server
from ingest_server.settings import ServerSettings

CLIP = Path(__file__).parents[2] / "shared/data/clips/pets09_campus.avi"
CGROUPS = Path("/sys/fs/cgroup")
# The kernel's default, which `docker run --cpus` also uses.
QUOTA_PERIOD_US = 100_000
# The sender's scheduling weight over the usual one, so that its quota limits it and other processes do not.
WEIGHT_FACTOR = 20
# Figures are taken over the last part of each phase.
SCORED_S = 20.0
CAMERA_FRAMES = 20

SENDER = """
import sys
from firstk.cli.process import tune_process
tune_process()
from edge_sender.sources import open_source
from edge_sender.streaming import Stream, StreamOptions, live_frames
from firstk.cli.console import start_logging
from firstk.cli.stopping import run_until_stopped
from frame_codecs.registry import load_codec
start_logging()
source = open_source(sys.argv[1])
options = StreamOptions(sys.argv[2], "cam", max_kbps=float(sys.argv[3]), adapts_to_cpu=sys.argv[4] == "True")
run_until_stopped(Stream(load_codec(), options, source=source).send(live_frames(source, loop=True)))
"""


@dataclass(frozen=True)
class Phase:
    name: str
    duration_s: float
    # None for no quota.
    cores: float | None = None


@dataclass(frozen=True)
class Case:
    size: str
    fps: int
    # An M-JPEG camera over HTTP, or else an H.264 file.
    is_camera: bool
    phases: tuple[Phase, ...]


HELD, RELEASED = Phase("quarter core", 40, 0.25), Phase("released", 70)
CASES = {
    "1080p": Case("1920x1080", 15, False, (Phase("free", 25), HELD, RELEASED)),
    "5mp": Case("2560x1920", 10, True, (Phase("free", 30),)),
    "12mp": Case("4056x3040", 5, True, (Phase("free", 30), HELD)),
}


@dataclass(frozen=True)
class Arrival:
    at: float
    delay_ms: float
    size: str


class Quota:
    """A cgroup of version 1 or 2 that holds one process."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @classmethod
    @contextmanager
    def made(cls) -> Iterator["Quota"]:
        root = CGROUPS if (CGROUPS / "cgroup.controllers").exists() else CGROUPS / "cpu"
        folder = root / f"firstk-slow-cpu-{os.getpid()}"
        try:
            folder.mkdir()
        except OSError as error:
            sys.exit(f"cannot make a cgroup in {root} ({error.strerror}); run this as root")
        try:
            if (folder / "cpu.weight").exists():
                (folder / "cpu.weight").write_text(str(100 * WEIGHT_FACTOR))
            else:
                (folder / "cpu.shares").write_text(str(1024 * WEIGHT_FACTOR))
            yield cls(folder)
        finally:
            folder.rmdir()

    def add(self, pid: int) -> None:
        (self._folder / "cgroup.procs").write_text(str(pid))

    def set(self, cores: float | None) -> None:
        quota_us = cores and round(cores * QUOTA_PERIOD_US)
        if (self._folder / "cpu.max").exists():
            (self._folder / "cpu.max").write_text(f"{quota_us or 'max'} {QUOTA_PERIOD_US}")
        else:
            (self._folder / "cpu.cfs_period_us").write_text(str(QUOTA_PERIOD_US))
            (self._folder / "cpu.cfs_quota_us").write_text(str(quota_us or -1))


def make_footage(case: Case, folder: Path) -> None:
    """The clip, scaled up and played at the case's frame rate."""
    command = ["ffmpeg", "-v", "error", "-r", str(case.fps), "-i", str(CLIP), "-s", case.size]
    if case.is_camera:
        options = f"-frames:v {CAMERA_FRAMES} -pix_fmt yuvj422p -q:v 4 {folder}/%03d.jpg"
    else:
        options = f"-frames:v 300 -c:v libx264 -preset ultrafast -crf 28 -g {2 * case.fps} {folder}/clip.mp4"
    subprocess.run([*command, *options.split()], check=True)


@asynccontextmanager
async def mjpeg_camera(folder: Path, fps: int) -> AsyncIterator[str]:
    jpegs = [path.read_bytes() for path in sorted(folder.glob("*.jpg"))]
    # Forwards and then backwards, so that there is no cut.
    jpegs += jpegs[-2:0:-1]

    async def video(request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
        await response.prepare(request)
        first_at = time.monotonic()
        with suppress(ConnectionError):
            for number in count():
                jpeg = jpegs[number % len(jpegs)]
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                await response.write(head.encode() + jpeg + b"\r\n")
                await asyncio.sleep(first_at + (number + 1) / fps - time.monotonic())
        return response

    app = web.Application()
    app.router.add_get("/video", video)
    async with TestServer(app) as server:
        yield str(server.make_url("/video"))


async def note_arrivals(server: Server, arrivals: list[Arrival]) -> None:
    async with (
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as http,
        http.get(f"{server.url}/api/streams/cam/events") as events,
    ):
        async for line in events.content:
            fields = json.loads(line[5:]) if line.startswith(b"data:") else {}
            if "repeats" in fields and fields["delay_ms"] is not None:
                size = "{}x{}".format(*server.directory.streams["cam"].newest.origin.size)
                arrivals.append(Arrival(time.monotonic(), fields["delay_ms"], size))


def row(arrivals: list[Arrival], ended_at: float) -> str:
    scored = [each for each in arrivals if each.at >= ended_at - SCORED_S]
    if not scored:
        return "no frames | | | |"
    p50_ms, p95_ms = np.percentile([each.delay_ms for each in scored], (50, 95))
    ((size, _),) = Counter(each.size for each in scored).most_common(1)
    changes = len(list(groupby(each.size for each in arrivals))) - 1
    return f"{len(scored) / SCORED_S:.1f} | {p50_ms:.0f} ms | {p95_ms:.0f} ms | {size} | {changes}"


async def measure(name: str, case: Case, folder: Path, max_kbps: float, adapts: bool) -> None:
    async with AsyncExitStack() as stack:
        quota = stack.enter_context(Quota.made())
        server = await stack.enter_async_context(Server(ServerSettings(port=0)))
        source = str(folder / "clip.mp4")
        if case.is_camera:
            source = await stack.enter_async_context(mjpeg_camera(folder, case.fps))
        sender = await asyncio.create_subprocess_exec(
            sys.executable, "-c", SENDER, source, server.url, str(max_kbps), str(adapts)
        )
        stack.push_async_callback(sender.wait)
        stack.callback(lambda: sender.returncode is None and sender.kill())
        quota.add(sender.pid)
        async with asyncio.timeout(60):
            while "cam" not in server.directory.streams:
                await asyncio.sleep(0.05)
        arrivals: list[Arrival] = []
        stack.callback(asyncio.create_task(note_arrivals(server, arrivals)).cancel)
        for phase in case.phases:
            print(time.strftime("%H:%M:%S"), phase.name, file=sys.stderr)
            quota.set(phase.cores)
            arrivals.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(sender.wait(), phase.duration_s)
                raise RuntimeError("the sender has exited")
            figures = row(arrivals, time.monotonic())
            print(f"| {name} | {phase.name} | {'on' if adapts else 'off'} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"Of {', '.join(CASES)}. Default: all.")
    parser.add_argument("--max-kbps", type=float, default=2000, help="The sender's rate cap. Default: 2000.")
    parser.add_argument("--only-adapting", action="store_true", help="Leave out the runs without adaptation.")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}")
    print("| Case | Processor | Adaptation | fps | Delay p50 | p95 | Size | Changes of size |")
    print("|---|---|---|---|---|---|---|---|")
    for name in options.cases or CASES:
        with TemporaryDirectory() as folder:
            make_footage(CASES[name], Path(folder))
            for adapts in (True,) if options.only_adapting else (True, False):
                asyncio.run(measure(name, CASES[name], Path(folder), options.max_kbps, adapts))


if __name__ == "__main__":
    main()
