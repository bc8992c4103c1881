"""From asyncio: watch one stream, and send its edges as another, until Ctrl-C.

python examples/edges_asyncio.py http://127.0.0.1:8080 porch
"""

import asyncio
import os
import sys
from contextlib import suppress

import cv2

import firstk


async def send_edges(server: str, name: str) -> None:
    token = os.environ.get("FIRSTK_TOKEN")
    async with (
        firstk.watch_frames(server, name, token=token) as frames,
        firstk.Sender(server, f"{name}-edges", token=token) as sender,
    ):
        async for frame in frames:
            edges = await asyncio.to_thread(cv2.Canny, frame.bgr, 100, 200)
            sender.send(cv2.cvtColor(edges, cv2.COLOR_GRAY2BGR))


with suppress(KeyboardInterrupt):
    asyncio.run(send_edges(*sys.argv[1:]))
