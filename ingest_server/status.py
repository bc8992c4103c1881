"""How a stream is doing, as the API and the `status` event tell it."""

from enum import StrEnum
from typing import NamedTuple

from ingest_server.history import Sample


class StreamState(StrEnum):
    # A sender has been answered, and no frame has come yet.
    CONNECTING = "connecting"
    LIVE = "live"
    # The connection stands, but frames have stopped.
    STALE = "stale"
    OFFLINE = "offline"


class Status(NamedTuple):
    """The defaults are for a stream of which nothing more is known."""

    name: str
    codec: str
    model: str
    channel_count: int
    # None on a server that is alone.
    node: str | None
    state: StreamState = StreamState.OFFLINE
    age_s: float | None = None
    width: int | None = None
    height: int | None = None
    viewers: int = 0
    pixels: bool = True
    models: tuple[str, ...] = ()
    # As the sender reports them, if it does.
    encode_ms: float | None = None
    cpu_limited: bool | None = None

    def to_json(self, figures: Sample) -> dict[str, object]:
        return self._asdict() | figures._asdict()
