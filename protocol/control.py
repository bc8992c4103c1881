"""The rare messages of the reliable channel, as msgpack maps. An unknown type is ignored."""

from dataclasses import dataclass

import msgpack

from protocol.errors import MalformedError


@dataclass(frozen=True)
class Goodbye:
    """This end is closing on purpose."""

    reason: str
    # How long the sender should stay away.
    retry_after_s: float = 0.0


@dataclass(frozen=True)
class Refresh:
    """The server would like the next frame coded alone, so that it can forget those before."""


def pack_control(message: Goodbye | Refresh) -> bytes:
    if isinstance(message, Refresh):
        return bytes(msgpack.packb({"type": "refresh"}))
    fields = {"type": "goodbye", "reason": message.reason, "retry_after_s": float(message.retry_after_s)}
    return bytes(msgpack.packb(fields))


def parse_control(message: bytes) -> Goodbye | Refresh | None:
    try:
        fields = msgpack.unpackb(message)
    except (ValueError, msgpack.UnpackException) as error:
        raise MalformedError("a control message is not msgpack") from error
    match fields:
        case {"type": "goodbye", "reason": str(reason), "retry_after_s": float(wait_s)} if (
            0 <= wait_s <= 3600
        ):
            return Goodbye(" ".join(reason.split())[:200], wait_s)
        case {"type": "refresh"}:
            return Refresh()
        case {"type": str(kind)} if kind != "goodbye":
            return None
    raise MalformedError("a control message lacks a field")
