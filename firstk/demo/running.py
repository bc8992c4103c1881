"""Source, sender, relay and server, joined on loopback."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack

from edge_sender.sources import Frame, LiveFeed, Source
from edge_sender.streaming import StreamOptions
from firstk.demo.routes import RELAYED_PREFIX, add_demo_routes
from firstk.demo.sender_process import send_apart
from firstk.demo.steering import Steering
from frame_codecs.interface import Codec
from ingest_server.pictures import PictureFeed
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from netem_profiles.link import Link
from netem_profiles.relay import Relay

STREAM_NAME = "demo"


async def run_demo(
    source: Source,
    link: Link,
    make_codec: Callable[[], Codec],
    settings: ServerSettings,
    *,
    intra: bool,
    duration_s: float | None,
    on_ready: Callable[[str], None],
) -> None:
    """Until `duration_s` has passed, or it is cancelled. `on_ready` gets the page's address."""
    async with AsyncExitStack() as stack:
        steering = Steering(await stack.enter_async_context(Relay(link)))
        server = Server(settings)
        source_pictures = PictureFeed(server.directory.render_pool)
        add_demo_routes(server.app, steering, source_pictures)
        await stack.enter_async_context(server)
        stack.callback(source_pictures.close)
        feed = await stack.enter_async_context(LiveFeed(source, loop=True))

        unsent: asyncio.Queue[Frame] = asyncio.Queue(maxsize=1)
        options = StreamOptions(server.url + RELAYED_PREFIX, STREAM_NAME, intra=intra)
        parts = _play(feed, source_pictures, unsent), send_apart(make_codec, options, unsent.get)
        tasks = [asyncio.create_task(part) for part in (*parts, steering.keep_history())]
        stack.push_async_callback(_cancel, tasks)
        on_ready(server.url)
        failed, _ = await asyncio.wait(tasks, timeout=duration_s, return_when=asyncio.FIRST_COMPLETED)
        for task in failed:
            task.result()


async def _play(feed: LiveFeed, pictures: PictureFeed, unsent: asyncio.Queue[Frame]) -> None:
    """Show every frame, and keep the newest for the sender."""

    def show(frame: Frame) -> None:
        pictures.offer(lambda: frame.picture)

    async for frame in feed:
        show(frame)
        if unsent.full():
            unsent.get_nowait()
        unsent.put_nowait(frame)


async def _cancel(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
