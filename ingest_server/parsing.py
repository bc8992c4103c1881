"""The half of decoding that every frame needs, as later frames are predicted from it."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from frame_codecs.interface import CodecError, Decoder, State
from frame_codecs.picture import Picture, size_is_supported
from protocol.received import ReceivedFrame

log = logging.getLogger(__name__)

# Beyond either, new frames are turned away. Those already waiting stay, as they still decode.
MAX_WAIT_S = 0.1
MAX_WAITING_FRAMES = 16


class Drop(StrEnum):
    """Why a frame that arrived was not decoded."""

    OVERLOAD = "overload"
    DAMAGED = "damaged"
    # It is predicted from a frame that was dropped.
    ORPHANED = "orphaned"


@dataclass(frozen=True)
class DecodedFrame:
    frame: ReceivedFrame
    # The frame that brought the picture: this one, or the one that it repeats.
    origin: ReceivedFrame
    state: State
    # Blocks. It works from any thread, at any later time, and is the same object for the same picture.
    render: Callable[[], Picture]
    # By time.monotonic().
    decoded_at_s: float
    parse_time_s: float


class Parser:
    """Serves one connection. Parses in order, off the event loop; callbacks run on the loop."""

    def __init__(
        self,
        decoder: Decoder,
        pool: Executor,
        on_decoded: Callable[[DecodedFrame], None],
        on_dropped: Callable[[ReceivedFrame, Drop], None],
    ) -> None:
        self._decoder = decoder
        self._pool = pool
        self._on_decoded, self._on_dropped = on_decoded, on_dropped
        self._waiting: deque[tuple[float, ReceivedFrame]] = deque()
        self._kept: dict[int, DecodedFrame] = {}
        self._worker: asyncio.Task[None] | None = None

    def take(self, frame: ReceivedFrame) -> None:
        now_s = time.monotonic()
        longest_wait_s = now_s - self._waiting[0][0] if self._waiting else 0.0
        if longest_wait_s > MAX_WAIT_S or len(self._waiting) >= MAX_WAITING_FRAMES:
            self._on_dropped(frame, Drop.OVERLOAD)
            return
        self._waiting.append((now_s, frame))
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())

    async def finish(self) -> None:
        """Parse what is waiting, so that a sender's last frame is shown, and then close."""
        if self._worker:
            await asyncio.wait([self._worker])
        self.close()

    def close(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._waiting.clear()
        self._kept.clear()

    async def _work(self) -> None:
        while self._waiting:
            _, frame = self._waiting.popleft()
            result = await self._decode(frame)
            if isinstance(result, Drop):
                self._on_dropped(frame, result)
                continue
            self._kept[frame.id] = result
            self._kept = {frame_id: kept for frame_id, kept in self._kept.items() if frame_id in frame.keep}
            self._on_decoded(result)

    async def _decode(self, frame: ReceivedFrame) -> DecodedFrame | Drop:
        if not size_is_supported(*frame.size):
            return Drop.DAMAGED
        reference = None
        if frame.reference_id is not None:
            reference = self._kept.get(frame.reference_id)
            if reference is None:
                return Drop.ORPHANED
            if frame.repeats:
                return DecodedFrame(
                    frame, reference.origin, reference.state, reference.render, time.monotonic(), 0.0
                )
        return await asyncio.get_running_loop().run_in_executor(self._pool, self._parse, frame, reference)

    def _parse(self, frame: ReceivedFrame, reference: DecodedFrame | None) -> DecodedFrame | Drop:
        started_s = time.monotonic()
        try:
            state = self._decoder.parse(frame.data, frame.k, frame.size, reference and reference.state)
        except CodecError:
            return Drop.DAMAGED
        except Exception:
            log.exception("the codec failed on a frame; the stream goes on")
            return Drop.DAMAGED
        now_s = time.monotonic()
        return DecodedFrame(
            frame, frame, state, partial(self._decoder.render, state), now_s, now_s - started_s
        )
