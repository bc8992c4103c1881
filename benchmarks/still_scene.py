"""What does a still, noisy 640x480 scene at 10 fps cost on the wire, once it is sharp?

    .venv/bin/python benchmarks/still_scene.py PICTURE [--noise 3] [--link 'rate 500kbit delay 20ms']

The real sender and server talk through the relay, which counts IP bytes.
"""

import argparse
import asyncio
import time
from collections.abc import AsyncIterator

import numpy as np

from edge_sender.sources import Frame, open_source
from edge_sender.streaming import Stream, StreamOptions
from frame_codecs.picture import Picture, Pixels
from frame_codecs.registry import load_codec
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from netem_profiles.load import load_link
from netem_profiles.relay import Relay

SIZE, FPS = (640, 480), 10
PERIOD_S, PERIODS = 15, 4


async def noisy(bgr: Pixels, sigma: float) -> AsyncIterator[Frame]:
    rng = np.random.default_rng(0)

    def shoot() -> Picture:
        return Picture.from_bgr(
            (bgr + sigma * rng.standard_normal(bgr.shape, np.float32)).clip(0, 255).astype(np.uint8)
        )

    while True:
        await asyncio.sleep(-time.monotonic() % (1 / FPS))
        yield Frame(await asyncio.to_thread(shoot), time.monotonic())


async def measure(bgr: Pixels, sigma: float, link: str) -> None:
    async with Server(ServerSettings(port=0)) as server, Relay(load_link(link)) as relay:
        stream = Stream(load_codec(), StreamOptions(server.url, "still"), splice=relay.splice)
        sending = asyncio.create_task(stream.send(noisy(bgr, sigma)))
        for period in range(PERIODS):
            before = [way.counters.sent_bytes for way in (relay.up, relay.down)]
            await asyncio.sleep(PERIOD_S)
            up, down = (np.array([way.counters.sent_bytes for way in (relay.up, relay.down)]) - before) / (
                125 * PERIOD_S
            )
            print(f"from {period * PERIOD_S:2} s: {up:.1f} kbit/s up, {down:.1f} down")
        sending.cancel()
        await asyncio.wait([sending])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("picture")
    parser.add_argument("--noise", type=float, default=3, help="its standard deviation, in levels")
    parser.add_argument("--link", default="rate 500kbit delay 20ms")
    given = parser.parse_args()
    asyncio.run(
        measure(next(open_source(given.picture, SIZE).frames()).picture.to_bgr(), given.noise, given.link)
    )


if __name__ == "__main__":
    main()
