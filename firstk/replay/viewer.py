"""Someone watching at the far end: a frame counts as shown once its picture has been made."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture

# A machine that cannot render every frame skips ahead.
LONGEST_WAIT_S = 0.1

Render = Callable[[], Picture]


@dataclass(frozen=True)
class ShownFrame:
    # By time.monotonic(), which all processes share.
    captured: float
    shown_at: float
    k: int | None


class Viewer:
    def __init__(self, on_shown: Callable[[ShownFrame, Picture], None]) -> None:
        self._on_shown = on_shown
        self._arrivals: asyncio.Queue[tuple[float, float, Render, int | None]] = asyncio.Queue()

    def show(self, captured: float, render: Render, k: int | None = None) -> None:
        self._arrivals.put_nowait((time.monotonic(), captured, render, k))

    async def watch(self) -> None:
        while True:
            arrived_at, captured, render, k = await self._arrivals.get()
            if time.monotonic() - arrived_at > LONGEST_WAIT_S and not self._arrivals.empty():
                continue
            try:
                picture = await asyncio.to_thread(render)
            except CodecError:
                continue
            self._on_shown(ShownFrame(captured, time.monotonic(), k), picture)
