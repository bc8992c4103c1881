"""What the first snapshot of an unwatched camera costs the server, which must first parse its backlog."""

import asyncio
import time

from benchmarks.load.clients import start_cameras
from benchmarks.load.clip import Clip
from benchmarks.load.server import serving

HEADINGS = ("Frames parsed for it", "Processor time", "Wait")
# The backlog is then nearly as long as the server lets it grow.
UNWATCHED_S = 9.0
ROUNDS = 3


async def measure(clip: Clip, core: int, options: list[str]) -> list[str]:
    """Each figure is the median of a few rounds, each with a new server."""
    frames, processor_s, wait_s = (
        sorted(column)[ROUNDS // 2]
        for column in zip(*[await _round(clip, core, options) for _ in range(ROUNDS)], strict=True)
    )
    return [f"{frames:.0f}", f"{1000 * processor_s:.0f} ms", f"{1000 * wait_s:.0f} ms"]


async def _round(clip: Clip, core: int, options: list[str]) -> tuple[float, float, float]:
    async with serving(core, *options) as server, asyncio.TaskGroup() as group:
        (camera,), (task,) = await start_cameras(group, clip, server, 1)
        await asyncio.sleep(UNWATCHED_S)
        before, asked_at_s = await server.scrape(), time.monotonic()
        async with server.http.get(f"/api/streams/{camera.name}/snapshot.jpg") as response:
            await response.read()
        wait_s, after = time.monotonic() - asked_at_s, await server.scrape()
        task.cancel()
    frames, processor_s = (
        after.total(name) - before.total(name)
        for name in ("stream_decode_parse_seconds_count", "process_cpu_seconds_total")
    )
    return frames, processor_s, wait_s
