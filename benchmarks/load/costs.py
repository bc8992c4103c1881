"""What one more camera, viewer or node costs a cluster, found by adding a few of each in turn."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing
from dataclasses import astuple, dataclass
from zlib import crc32

from benchmarks.load.clients import Viewer, start_cameras
from benchmarks.load.clip import Clip
from benchmarks.load.server import ServerUnderLoad, serving
from benchmarks.load.steady import WARM_UP_S
from ingest_server.cluster.hub import HOLDINGS, NODES, Hub
from ingest_server.cluster.membership import BEAT_S, NEWS_SPREADS_S, read_pulses
from ingest_server.cluster.nodes import NodeState

HEADINGS = (
    "One more",
    "Its node's core",
    "Another node's core",
    "Its node's MB",
    "Redis's core",
    "Redis, kbit/s",
)
# Together they leave the core some room, or what is dropped would make them look cheap.
CAMERA_COUNT, WATCHED_COUNT, VIEWER_COUNT, OTHER_NODE_COUNT = 20, 2, 300, 100


@dataclass(frozen=True)
class Use:
    own_core: float
    other_core: float
    own_mb: float
    redis_core: float
    redis_kbps: float

    def row(self, what: str, before: "Use", count: int = 1) -> list[str]:
        each = Use(*((now - was) / count for now, was in zip(astuple(self), astuple(before), strict=True)))
        cores = (f"{share:.3%}" for share in (each.own_core, each.other_core))
        return [what, *cores, f"{each.own_mb:.2f}", f"{each.redis_core:.4%}", f"{each.redis_kbps:.1f}"]


@dataclass(frozen=True)
class Meter:
    own: ServerUnderLoad
    other: ServerUnderLoad
    hub: Hub
    duration_s: float

    async def use(self) -> Use:
        await asyncio.sleep(WARM_UP_S)
        first, _ = await self._counters()
        await asyncio.sleep(self.duration_s)
        last, own_mb = await self._counters()
        span_s, own_s, other_s, redis_s, redis_bytes = (b - a for a, b in zip(first, last, strict=True))
        return Use(own_s / span_s, other_s / span_s, own_mb, redis_s / span_s, 8e-3 * redis_bytes / span_s)

    async def _counters(self) -> tuple[list[float], float]:
        scrapes, info = [await node.scrape() for node in (self.own, self.other)], await self.hub.redis.info()
        cores_s = [scrape.total("process_cpu_seconds_total") for scrape in scrapes]
        redis = [info["used_cpu_sys"] + info["used_cpu_user"], info["total_net_output_bytes"]]
        return [time.monotonic(), *cores_s, *redis], scrapes[0].memory_mb


async def measure(
    redis_url: str, clip: Clip, core: int, duration_s: float, options: list[str]
) -> AsyncIterator[list[str]]:
    async with AsyncExitStack() as stack:
        hub = await stack.enter_async_context(aclosing(Hub(redis_url)))
        own, other = [
            await stack.enter_async_context(serving(core, "--redis", redis_url, *options)) for _ in range(2)
        ]
        await asyncio.sleep(NEWS_SPREADS_S)
        await other.http.put(f"/api/nodes/{other.url.removeprefix('http://')}", json={"draining": True})
        meter, group = (
            Meter(own, other, hub, duration_s),
            await stack.enter_async_context(asyncio.TaskGroup()),
        )
        tasks: list[asyncio.Task[None]] = []
        stack.callback(lambda: [task.cancel() for task in tasks])

        def watch(node: ServerUnderLoad, count: int) -> list[Viewer]:
            viewers = [Viewer(node.http, f"cam{number % WATCHED_COUNT}") for number in range(count)]
            tasks.extend(group.create_task(viewer.watch_websocket()) for viewer in viewers)
            return viewers

        idle = await meter.use()
        yield idle.row("Idle node (Redis: for two)", Use(0, 0, 0, 0, 0))
        tasks += (await start_cameras(group, clip, own, CAMERA_COUNT))[1]
        unwatched = await meter.use()
        yield unwatched.row("Camera", idle, CAMERA_COUNT)
        (viewer, *_) = watch(own, WATCHED_COUNT)
        watched = await meter.use()
        yield watched.row(
            f"Watched camera ({viewer.mean_kbps:.0f} kbit/s a viewer)", unwatched, WATCHED_COUNT
        )
        watch(other, WATCHED_COUNT)
        relayed = await meter.use()
        yield relayed.row("Camera watched at another node too", watched, WATCHED_COUNT)
        watch(own, VIEWER_COUNT)
        yield (await meter.use()).row("Viewer", relayed, VIEWER_COUNT)

        holdings = str(await hub.redis.hget(HOLDINGS, own.url.removeprefix("http://")))
        for task in tasks:
            task.cancel()
        quiet = await meter.use()
        tasks.append(group.create_task(_play_other_nodes(hub, holdings)))
        yield (await meter.use()).row("Other node to hear of (Redis: for two)", quiet, OTHER_NODE_COUNT)


async def _play_other_nodes(hub: Hub, holdings: str) -> None:
    """They are draining, and nobody asks for their streams, so they are never called."""
    (pulse, *_), _ = await read_pulses(hub)
    names = [f"127.0.0.1:{port}" for port in range(1, OTHER_NODE_COUNT + 1)]
    await hub.redis.hset(HOLDINGS, mapping={name: holdings.replace('"cam', f'"{name}-cam') for name in names})
    while True:
        facts = {"state": NodeState.DRAINING, "time_s": time.time(), "holdings_crc": crc32(holdings.encode())}
        pulses = (pulse.model_copy(update=facts | {"address": name}) for name in names)
        await hub.redis.hset(NODES, mapping={each.address: each.model_dump_json() for each in pulses})
        await asyncio.sleep(BEAT_S)
