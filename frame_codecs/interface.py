"""What every codec offers. The gate, the protocol and the server know codecs only through this.

A coded frame is one run of bytes whose first `channel_ends[k - 1]` decode to its first k channels.
Decoding has two halves: `parse` turns bytes into a *state*, which is cheap and which later frames may
be predicted from, and `render` turns a state into a picture, which is dear and needed only for show.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import Any, Protocol, Self, runtime_checkable

from frame_codecs.picture import Picture, size_is_supported

# What a decoder holds after a frame. Only its own codec looks inside, and nothing changes it.
State = Any


class CodecError(Exception):
    """A codec or model is missing, or bytes do not decode. The message names the cause and the cure."""


class DamagedFrameError(CodecError):
    def __init__(self) -> None:
        super().__init__("the frame is damaged")


def refuse_unsupported(size: tuple[int, int]) -> None:
    if not size_is_supported(*size):
        raise CodecError(f"pictures of {size[0]}x{size[1]} are not supported; code them at another --size")


@dataclass(frozen=True)
class Quality:
    """Code at a fixed quality, from 0 (coarsest) to 100 (best), whatever it costs."""

    level: float


class Effort(IntEnum):
    """How much processor time an encoder may spend on a frame. Less effort needs more bits for a picture."""

    LOW = 0
    MEDIUM = 1
    FULL = 2


@dataclass(frozen=True)
class Budget:
    """Aim for the best picture in this many bytes. The frame may run over: the gate makes the exact cut."""

    size_bytes: int
    # A codec with nothing to leave out ignores it.
    effort: Effort = Effort.FULL


@dataclass(frozen=True)
class CodedFrame:
    data: bytes
    # Never falling. Shorter than the codec's channel count if the encoder stopped once over budget.
    channel_ends: tuple[int, ...]
    # The very state that a decoder reaches from the first k channels.
    state_after: Callable[[int], State]
    # Whether it needs the reference that was offered. An encoder is free to ignore one.
    predicted: bool = False
    # It would leave the reference as it is, so a live sender need not send it.
    unchanged: bool = False
    # If each channel is a row of independent cells of this many bytes, a lost packet costs only its own.
    # A cell may then arrive as the frame before had it, or as zeros. Nothing is predicted from such frames.
    cell_bytes: int = 0
    # If it runs over its budget, that is a poor guess, and not because the encoder can go no lower.
    could_be_smaller: bool = False

    def channels_within(self, size_bytes: int) -> int:
        return bisect_right(self.channel_ends, size_bytes)

    def first(self, k: int) -> bytes:
        return self.data[: self.channel_ends[k - 1]] if k else b""

    def after(self, header: bytes) -> Self:
        """The same frame, with these bytes at the start of its first channel."""
        ends = tuple(len(header) + end for end in self.channel_ends)
        return replace(self, data=header + self.data, channel_ends=ends)


class Encoder(Protocol):
    """Serves one stream, from one thread at a time. Picture size may change from frame to frame."""

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: State | None = None
    ) -> CodedFrame: ...


class Decoder(Protocol):
    """Keeps nothing between calls, so one serves every stream, from any thread."""

    def parse(self, data: bytes, k: int, size: tuple[int, int], reference: State | None = None) -> State:
        """Read the first k channels. Give a reference just when the frame is predicted.

        Damaged bytes give a wrong state or a CodecError, and nothing worse.
        """

    def render(self, state: State) -> Picture: ...


@dataclass(frozen=True)
class Finding:
    """What a frame says, for a server to publish as an event of this kind. The fields are fit for JSON."""

    kind: str
    fields: Mapping[str, object]


@runtime_checkable
class Interpreter(Protocol):
    """A decoder may be one too, if its frames are meant for a machine. Every frame is then parsed."""

    def interpret(self, state: State) -> Finding:
        """Only looks up what `parse` has worked out."""


class Codec(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def model_id(self) -> str:
        """Names the weights by their content; both ends need the same. Empty if there are none."""

    @property
    def channel_count(self) -> int: ...

    @property
    def usual_quality(self) -> float:
        """For files, where none is asked for."""

    def encoder(self) -> Encoder: ...

    def decoder(self) -> Decoder: ...


@dataclass(frozen=True)
class CodecOptions:
    """Settings that a codec may use or ignore."""

    # A model bundle to use in place of the shipped one, or the detector of a codec for machines.
    model: Path | None = None
    # What describes that detector, if it is a bare ONNX file.
    preset: str | None = None
    # Search for motion between frames.
    motion: bool = True
    # Predict just as the encoder for microcontrollers does.
    lean: bool = False
    # For codecs that wrap another: which, if not their usual one.
    inner: str | None = None
    # The names of coding tools to leave out.
    without: frozenset[str] = frozenset()
    # Settings of coding tools by name, as they were typed.
    tools: Mapping[str, str] = field(default_factory=dict, hash=False)
    # ONNX Runtime's execution provider for rendering, and its threads for each picture.
    provider: str = "CPUExecutionProvider"
    threads: int = 1

    def refuse_others(
        self,
        codec: str,
        inners: Collection[str] = (),
        optional: Collection[str] = (),
        settings: Collection[str] = (),
    ) -> None:
        """Raise a CodecError for an inner codec, a tool to leave out or a setting that is none of these."""
        for option, given, known in (
            ("--inner", [self.inner] if self.inner else [], inners),
            ("--without", self.without, optional),
            ("--tool", self.tools, settings),
        ):
            if given and not known:
                raise CodecError(f"{codec} has no use for {option}; leave it out, or give another --codec")
            if unknown := set(given) - set(known):
                raise CodecError(f"{codec} has no {option} {min(unknown)!r}; choose from {', '.join(known)}")
