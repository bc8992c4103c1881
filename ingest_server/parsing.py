"""Which frames are parsed, and when: at once for a watched stream, and otherwise as late as can be."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from frame_codecs.interface import CodecError, Decoder, Finding, Interpreter
from frame_codecs.picture import Picture, size_is_supported
from ingest_server.lazy_state import LazyState, Lineage
from ingest_server.workers import Workers
from protocol.received import ReceivedFrame

# Beyond either, new frames are turned away. Those already waiting stay, as they still decode.
MAX_WAIT_S = 0.1
MAX_WAITING_FRAMES = 16
# What a first viewer may have to wait for: about a tenth of a second of parsing.
MAX_UNPARSED_FRAMES, MAX_UNPARSED_PIXELS = 100, 15_000_000
# With more than this to catch up on, `CatchUp` does it, so that new frames need not be turned away.
CAUGHT_UP_FRAMES = 5
# A fresh start costs the link a whole picture, so it is asked only of a stream that has since spent several.
REFRESH_BYTES_PER_PIXEL = 0.5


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
    # Blocks. It works from any thread, at any later time, and is the same object for the same picture.
    render: Callable[[], Picture]
    # By time.monotonic().
    decoded_at_s: float
    state: LazyState
    # What the frame says, if its codec is one for machines.
    finding: Finding | None = None


class Audience(Protocol):
    """All are called on the event loop."""

    def wants_pictures(self) -> bool: ...

    def show(self, decoded: DecodedFrame) -> None: ...

    def drop(self, frame: ReceivedFrame, why: Drop) -> None: ...

    def ask_for_refresh(self) -> None: ...


class Parser:
    """Serves one connection, in order and off the event loop."""

    def __init__(
        self, decoder: Decoder, workers: Workers, audience: Audience, on_parsed: Callable[[float], None]
    ) -> None:
        self._lineage = Lineage(decoder, on_parsed)
        self._interpreter = decoder if isinstance(decoder, Interpreter) else None
        self._workers, self._audience = workers, audience
        self._waiting: deque[tuple[float, ReceivedFrame]] = deque()
        self._kept: dict[int, DecodedFrame] = {}
        self._worker: asyncio.Task[None] | None = None
        self._bytes_since_refresh = 0
        # When a frame last went to be parsed. Long ago, while they are only being kept.
        self._parsed_at_s = -math.inf

    def take(self, frame: ReceivedFrame) -> None:
        now_s = time.monotonic()
        if not self._has_time_for(frame, now_s):
            self._audience.drop(frame, Drop.OVERLOAD)
            return
        self._waiting.append((now_s, frame))
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())

    async def finish(self) -> None:
        """Take what is waiting, so that a sender's last frame is shown, and then close."""
        if self._worker:
            await asyncio.wait([self._worker])
        self.close()

    def close(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._waiting.clear()
        self._kept.clear()

    def _has_time_for(self, frame: ReceivedFrame, now_s: float) -> bool:
        longest_wait_s = now_s - self._waiting[0][0] if self._waiting else 0.0
        if longest_wait_s > MAX_WAIT_S or len(self._waiting) >= MAX_WAITING_FRAMES:
            return False
        return frame.repeats or self._workers.admit(now_s - self._parsed_at_s)

    async def _work(self) -> None:
        while self._waiting:
            _, frame = self._waiting.popleft()
            result = await self._decode(frame)
            if isinstance(result, Drop):
                self._audience.drop(frame, result)
                continue
            self._kept[frame.id] = result
            self._kept = {frame_id: kept for frame_id, kept in self._kept.items() if frame_id in frame.keep}
            self._audience.show(result)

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
                    frame, reference.origin, reference.render, time.monotonic(), reference.state
                )
        state = LazyState(self._lineage, frame, reference.state if reference else None)
        unparsed = state.unparsed()
        if unparsed[-1].is_damaged:
            return Drop.ORPHANED
        self._bytes_since_refresh = len(frame.data) + (self._bytes_since_refresh if reference else 0)
        due = self._due(unparsed, frame)
        self._parsed_at_s = time.monotonic() if due else -math.inf
        if due:
            try:
                await self._workers.parse(due.get)
            except CodecError:
                return Drop.DAMAGED
        finding = self._interpreter.interpret(state.get()) if self._interpreter else None
        return DecodedFrame(frame, frame, state.render, time.monotonic(), state, finding)

    def _due(self, unparsed: list[LazyState], frame: ReceivedFrame) -> LazyState | None:
        """The state to work out now, if any."""
        watched, pixels = self._audience.wants_pictures(), frame.size[0] * frame.size[1]
        if self._interpreter or (watched and len(unparsed) <= CAUGHT_UP_FRAMES):
            return unparsed[0]
        if len(unparsed) <= min(MAX_UNPARSED_FRAMES, MAX_UNPARSED_PIXELS // pixels):
            return None
        if not watched and self._bytes_since_refresh > REFRESH_BYTES_PER_PIXEL * pixels:
            self._bytes_since_refresh = 0
            self._audience.ask_for_refresh()
        return unparsed[0 if watched else -1]
