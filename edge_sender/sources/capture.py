"""What every kind of source shares: the frames it yields, its interface and its error."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol

from edge_sender.scaling import Size
from frame_codecs.picture import Picture

# For pictures, which bring no timing of their own.
DEFAULT_FPS = 10.0
# Room for a 108-megapixel photo. A header that claims more is refused before anything is allocated.
MAX_SOURCE_AREA_PX = 120_000_000
# A frame this far behind real time is never worth showing.
MAX_LAG_S = 1.0

# Tells how far real time has got, on the source's own clock. A reader may skip whatever lies well before.
Playhead = Callable[[], float]


class SourceError(Exception):
    """A source is missing, broken or out of reach. The message names the cause and the cure."""


@dataclass(frozen=True)
class Frame:
    picture: Picture
    time_s: float


@dataclass(frozen=True)
class TimedFrame(Frame):
    """A frame that is played in real time, with what the sender needs to know to keep up."""

    # The size that the picture has when the processor does not limit it.
    full_size: Size
    # When the frame could first be taken, by `time.monotonic()`.
    ready_at: float
    # Between the source's frames, including any that were skipped.
    interval_s: float = math.inf
    # The wall time that the source took to decode, convert and scale it.
    source_s: float = 0.0

    @classmethod
    def of(cls, frame: Frame) -> "TimedFrame":
        if isinstance(frame, TimedFrame):
            return frame
        return cls(frame.picture, frame.time_s, frame.picture.size, ready_at=frame.time_s)


@dataclass(frozen=True)
class Scalable:
    """A picture that is cheaper to make at a smaller size than to make whole and then scale."""

    size: Size
    develop_at: Callable[[Size], Picture]


@dataclass(frozen=True)
class Capture:
    """A frame whose picture is made only on demand, so that skipping it costs little."""

    time_s: float
    develop: Callable[[], Picture]
    # It happened just now. Any other is played when its time comes.
    is_live: bool = False
    scalable: Scalable | None = None
    # The wall time spent decoding since the capture before.
    decode_s: float = 0.0
    # The frames since the capture before that were dropped undecoded, where their times do not show it.
    dropped_frames: int = 0
    # Between the source's frames. `Source` fills this in.
    interval_s: float = math.inf


class Reader(Protocol):
    """One kind of source."""

    @property
    def name(self) -> str:
        """Safe to log: it holds no password."""

    @property
    def frame_count(self) -> int | None:
        """An estimate, or None if there is no telling."""

    @property
    def fps(self) -> float:
        """The nominal rate. Each capture has its real time."""

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        """One pass from the start, with times that rise from 0."""


def refuse_huge(name: str, width: int, height: int) -> None:
    if width * height > MAX_SOURCE_AREA_PX:
        raise SourceError(f"{name} claims to be {width}x{height}, too large to read; scale it down first")
