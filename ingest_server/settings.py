"""What an operator can set. Each field is an option, a variable and a config key."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    IPvAnyAddress,
    IPvAnyNetwork,
    SecretStr,
    field_validator,
)
from pydantic_settings import NoDecode

from frame_codecs.interface import CodecOptions
from frame_codecs.picture import parse_size
from ingest_server.cluster.addresses import check_redis_url, read_node_address
from ingest_server.models.attachment import Attachment
from ingest_server.notifying.addresses import broker_url, webhook_key, webhook_url
from protocol.control import LEAST_MESSAGE_LIMIT
from protocol.settings import COMMA_SEPARATED, SharedSettings

LAST_PORT = 65535

# Given as WxH.
Size = Annotated[
    tuple[int, int],
    BeforeValidator(lambda given: given if isinstance(given, tuple) else parse_size(str(given))),
]


def _read_by(read: Callable[[str], object]) -> AfterValidator:
    """Checks a secret, and leaves it one."""

    def check(secret: SecretStr) -> SecretStr:
        read(secret.get_secret_value())
        return secret

    return AfterValidator(check)


class ServerSettings(SharedSettings):
    command = "serve"

    host: str = Field(default="127.0.0.1", min_length=1)
    # 0 takes any free port.
    port: int = Field(default=8080, ge=0, le=LAST_PORT)
    data: Path = Path("firstk-data")
    # Names that a loopback server answers to beside its own, as behind a reverse proxy.
    allow_host: Annotated[tuple[str, ...], NoDecode, COMMA_SEPARATED] = ()
    # Whose X-Forwarded-For and X-Forwarded-Host are believed.
    trusted_proxy: Annotated[tuple[IPvAnyNetwork, ...], NoDecode, COMMA_SEPARATED] = ()

    udp_ports: Annotated[range | None, NoDecode] = None
    udp_address: IPvAnyAddress | None = None
    public_address: str | None = None

    model: Annotated[tuple[Path, ...], NoDecode, COMMA_SEPARATED] = ()
    provider: str = CodecOptions.provider
    decode_threads: int = Field(default=CodecOptions.threads, ge=1, le=256)
    # How long a stream stays listed, with its last picture, once its sender has gone.
    forget_after_s: float = Field(default=86400, ge=0)

    max_streams: int = Field(default=256, ge=1)
    max_viewers: int = Field(default=512, ge=1)
    # A picture may have as many pixels as this, in any shape.
    max_size: Annotated[Size, NoDecode] = (4096, 2160)
    # A second, from one sender or one viewer.
    max_message_rate: int = Field(default=2000, ge=LEAST_MESSAGE_LIMIT)
    # Offers that were answered, and that no media has followed yet.
    max_half_open: int = Field(default=128, ge=1)

    record: bool = False
    # None is `recordings` in the data folder.
    record_dir: Path | None = None
    record_keep_days: float = Field(default=7, gt=0, allow_inf_nan=False)
    record_keep_gb: float = Field(default=10, gt=0, allow_inf_nan=False)
    record_segment_s: float = Field(default=60, ge=1, le=600)

    detect: Annotated[tuple[Attachment, ...], NoDecode, COMMA_SEPARATED] = ()
    mqtt: Annotated[SecretStr, _read_by(broker_url)] | None = None
    webhook: Annotated[SecretStr, _read_by(webhook_url)] | None = None
    webhook_secret: Annotated[SecretStr, _read_by(webhook_key)] | None = None
    # `change` is when a track begins or ends.
    webhook_when: Literal["change", "always"] = "change"

    # With it, this server is one node of a cluster.
    redis: Annotated[SecretStr, _read_by(check_redis_url)] | None = None
    node_address: Annotated[str, AfterValidator(read_node_address)] | None = None

    @property
    def recordings(self) -> Path:
        return self.record_dir or self.data / "recordings"

    def complaint_about(self, size: tuple[int, int]) -> str | None:
        """None if pictures of this size are welcome."""
        if math.prod(size) <= math.prod(self.max_size):
            return None
        return (
            "a picture of {}x{} is over the limit of {}x{}; ".format(*size, *self.max_size)
            + "send a smaller size, or raise the server's --max-size"
        )

    @field_validator("detect", mode="before")
    @classmethod
    def _one_table_is_one_entry(cls, given: object) -> object:
        return [given] if isinstance(given, dict) else given

    @field_validator("udp_ports", mode="before")
    @classmethod
    def _read_range(cls, given: object) -> range | None:
        if given is None or isinstance(given, range):
            return given
        ends = re.fullmatch(r"(\d+)-(\d+)", str(given))
        if not ends or not 0 < int(ends[1]) <= int(ends[2]) <= LAST_PORT:
            raise ValueError(f"{given!r} is not a range of ports; write FIRST-LAST, such as 20000-20099")
        return range(int(ends[1]), int(ends[2]) + 1)
