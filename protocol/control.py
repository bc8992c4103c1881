"""The rare messages of the reliable channel, as msgpack maps. An unknown type or field is ignored."""

from dataclasses import asdict
from typing import Annotated

import msgpack
from pydantic import AfterValidator, Field, TypeAdapter
from pydantic.dataclasses import dataclass

from protocol.errors import MalformedError

FrameRate = Annotated[float, Field(ge=0.01, le=1000)]
# Below this, the upkeep of a connection leaves no room for pictures.
RateCap = Annotated[float, Field(ge=5, le=1e7)]
LEAST_MESSAGE_LIMIT = 300


@dataclass(frozen=True)
class Goodbye:
    """This end is closing on purpose."""

    reason: Annotated[str, AfterValidator(lambda reason: " ".join(reason.split())[:200])]
    # How long the sender should stay away.
    retry_after_s: Annotated[float, Field(ge=0, le=3600)] = 0.0


@dataclass(frozen=True)
class Refresh:
    """The server would like the next frame coded alone, so that it can forget those before."""


@dataclass(frozen=True)
class Adjustment:
    """Settings in place of the sender's own, which hold where one is None.

    Each end that knows of one says so on a new connection, so it outlasts a restart of either.
    """

    size: tuple[int, int] | None = None
    fps: FrameRate | None = None
    max_kbps: RateCap | None = None

    def __str__(self) -> str:
        parts = (
            "{}x{}".format(*self.size) if self.size else "",
            f"{self.fps:g} fps" if self.fps else "",
            f"at most {self.max_kbps:g} kbit/s" if self.max_kbps else "",
        )
        return ", ".join(filter(None, parts)) or "the sender's own settings"


@dataclass(frozen=True)
class MessageLimit:
    """The server dismisses a sender that keeps above this."""

    per_s: Annotated[int, Field(ge=LEAST_MESSAGE_LIMIT)]


@dataclass(frozen=True)
class Move:
    """The server is being drained. Offer anew, and keep this connection until another works."""


@dataclass(frozen=True)
class CpuReport:
    """How the sender's processor is coping, for the server's metrics."""

    # The wall time that a typical recent frame took to encode.
    encode_ms: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    # Whether the processor is costing the stream effort, size or frames.
    limited: bool


Control = Goodbye | Refresh | Adjustment | MessageLimit | Move | CpuReport
_TYPE_NAMES = {
    Goodbye: "goodbye",
    Refresh: "refresh",
    Adjustment: "adjust",
    MessageLimit: "limit",
    Move: "move",
    CpuReport: "cpu",
}
_READERS: dict[str, TypeAdapter[Control]] = {name: TypeAdapter(kind) for kind, name in _TYPE_NAMES.items()}


def pack_control(message: Control) -> bytes:
    return bytes(msgpack.packb({"type": _TYPE_NAMES[type(message)], **asdict(message)}))


def parse_control(message: bytes) -> Control | None:
    try:
        fields = msgpack.unpackb(message)
        reader = _READERS.get(fields["type"])
        return reader.validate_python(fields) if reader else None
    except (ValueError, TypeError, KeyError, msgpack.UnpackException) as error:
        raise MalformedError("a control message is not msgpack, or lacks a field") from error
