"""What downstream models cost the video, on a server that has one core.

    python benchmarks/models.py CLIP MODEL.onnx
    python benchmarks/models.py CLIP BUNDLE --codec fcm --size 416x416 --copies 1

A real sender plays the clip on one core, and a viewer asks for every picture. Delay runs from a frame's
capture until the viewer has its JPEG. Several copies of the model are more than the core can run. Linux only.
"""

import argparse
import asyncio
import json
import os
import re
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np

WARM_UP_S = 4


@asynccontextmanager
async def firstk(core: int, *arguments: object) -> AsyncIterator[asyncio.StreamReader]:
    """Yields its log."""
    command = ("taskset", "--cpu-list", core, sys.executable, "-m", "firstk", *arguments)
    process = await asyncio.create_subprocess_exec(*map(str, command), stderr=asyncio.subprocess.PIPE)
    assert process.stderr
    try:
        yield process.stderr
    finally:
        if process.returncode is None:
            process.terminate()
        await process.wait()


async def logged(log: asyncio.StreamReader, pattern: str) -> str:
    line = b""
    async for line in log:
        if found := re.search(pattern, line.decode()):
            return found[0]
    sys.exit(line.decode())


async def watch(url: str, duration_s: float) -> tuple[list[float], int]:
    """Each picture's delay, and how many answers the models gave."""
    delays_s, answers, end_s = [], set(), time.monotonic() + duration_s
    async with aiohttp.ClientSession() as http, http.ws_connect(f"{url}/api/streams/cam/live.ws") as socket:
        for ask in ("next", "next", "detections"):
            await socket.send_str(ask)
        while time.monotonic() < end_s:
            told = await socket.receive_json()
            if "reports" in told:
                answers |= {(each["model"], each["id"]) for each in told["reports"]}
            else:
                await socket.receive_bytes()
                delays_s.append(time.time() - told["time_s"])
            await socket.send_str("detections" if "reports" in told else "next")
    return delays_s[1:], len(answers)


async def measure(options: argparse.Namespace, copies: int, config: Path) -> str:
    model = json.dumps(str(options.model))
    config.write_text("".join(f"[[detect]]\nmodel = {model}\nname = '{copy}'\n" for copy in range(copies)))
    server_core, sender_core, *_ = os.sched_getaffinity(0)
    bundle = ("--model", options.model) if options.codec == "fcm" else ()
    serving = ("--port", 0, "--config", config, "--data", config.parent, *bundle)
    async with firstk(server_core, "serve", *serving) as log:
        url = await logged(log, r"http://\S+")
        sending = ("--loop", "--size", options.size, "--fps", options.fps, "--to", url, "--name", "cam")
        async with firstk(sender_core, "send", options.clip, *sending, "--codec", options.codec, *bundle):
            await logged(log, "a sender connected")
            await asyncio.sleep(WARM_UP_S)
            delays_s, answers = await watch(url, options.duration)
    median_ms, p95_ms = 1000 * np.percentile(delays_s, [50, 95])
    fps, answers_per_s = len(delays_s) / options.duration, answers / options.duration
    return f"| {copies} | {fps:.1f} | {median_ms:.0f} ms | {p95_ms:.0f} ms | {answers_per_s:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip")
    parser.add_argument("model", type=Path)
    parser.add_argument("--codec", default="progressive")
    parser.add_argument("--size", default="480x360")
    parser.add_argument("--fps", type=float, default=10)
    parser.add_argument("--duration", type=float, default=15)
    parser.add_argument("--copies", type=int, nargs="+", default=[0, 1, 8])
    options = parser.parse_args()
    print("| Models | Pictures a second | Median delay | p95 | Answers a second |\n|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        for copies in options.copies:
            print(asyncio.run(measure(options, copies, Path(folder, "config.toml"))), flush=True)


if __name__ == "__main__":
    main()
