"""A steady load of cameras and viewers, and its row of the table."""

import asyncio
from dataclasses import dataclass

import numpy as np

from benchmarks.load.clients import Camera, Viewer, start_cameras
from benchmarks.load.clip import Clip
from benchmarks.load.server import Scrape, serving

# Long enough for an unwatched stream's backlog to be full.
WARM_UP_S = 12.0
HEADINGS = (
    "Cameras",
    "Viewers",
    "kbit/s each",
    "Core: server, other programs",
    "Frames received",
    "Dropped for time",
    "Shown fps: mean, least",
    "Delay p95, worst",
    "Renders a frame",
    "MB a stream: start, end",
)


@dataclass(frozen=True)
class Load:
    camera_count: int
    viewer_count: int


async def measure(load: Load, clip: Clip, core: int, duration_s: float, options: list[str]) -> list[str]:
    async with serving(core, *options) as server, asyncio.TaskGroup() as group:
        idle = await server.scrape()
        cameras, tasks = await start_cameras(group, clip, server, load.camera_count)
        viewers = [Viewer(server.http, cameras[n % len(cameras)].name) for n in range(load.viewer_count)]
        for number, viewer in enumerate(viewers):
            uses_mjpeg = number // len(cameras) % 2
            tasks.append(group.create_task(viewer.watch_mjpeg() if uses_mjpeg else viewer.watch_websocket()))
        await asyncio.sleep(WARM_UP_S)
        first = await server.scrape()
        await asyncio.sleep(duration_s)
        last = await server.scrape()
        for task in tasks:
            task.cancel()
    return _row(cameras, viewers, idle, first, last)


def _row(
    cameras: list[Camera], viewers: list[Viewer], idle: Scrape, first: Scrape, last: Scrape
) -> list[str]:
    def grown(name: str, **labels: str) -> float:
        return last.total(name, **labels) - first.total(name, **labels)

    span_s = last.time_s - first.time_s
    captured = sum(first.time_s <= at < last.time_s for camera in cameras for at in camera.captured_at)
    received, dropped = grown("stream_frames_total", outcome="complete"), grown("stream_dropped_frames_total")
    own_share, idle_share = grown("process_cpu_seconds_total") / span_s, (last.idle_s - first.idle_s) / span_s
    rates, delays_s = [], []
    by_name = {camera.name: camera for camera in cameras}
    for viewer in viewers:
        shown = [(at, frame_id) for at, frame_id in viewer.shown if first.time_s <= at < last.time_s]
        rates.append(len(shown) / span_s)
        delays_s += [at - by_name[viewer.name].captured_at_by_id[id_] for at, id_ in shown if id_]
    return [
        str(len(cameras)),
        str(len(viewers)),
        f"{8e-3 * grown('stream_received_bytes_total') / span_s / len(cameras):.0f}",
        f"{own_share:.0%}, {max(1 - idle_share - own_share, 0):.0%}",
        f"{received / captured:.1%}",
        f"{dropped / received:.1%}",
        f"{np.mean(rates):.1f}, {min(rates):.1f}" if viewers else "",
        f"{1000 * np.percentile(delays_s, 95):.0f}, {1000 * max(delays_s):.0f} ms" if delays_s else "",
        f"{grown('stream_decode_render_seconds_count') / grown('stream_frame_delay_seconds_count'):.2f}",
        ", ".join(f"{(scrape.memory_mb - idle.memory_mb) / len(cameras):.1f}" for scrape in (first, last)),
    ]
