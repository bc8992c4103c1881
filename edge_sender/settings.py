"""Every setting of `firstk send`. Each is an option, a FIRSTK_* variable and a config key."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator
from pydantic_settings import NoDecode

from edge_sender.gating.ladder import Prefer
from edge_sender.publishing import parse_server_url
from edge_sender.streaming import StreamOptions
from frame_codecs.registry import DEFAULT_CODEC
from protocol.control import RateCap
from protocol.errors import RefusedError
from protocol.settings import COMMA_SEPARATED, SharedSettings
from protocol.signalling import check_stream_name


def _default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "firstk")


class SendSettings(SharedSettings):
    command = "send"

    source: str | None = None
    to: str
    name: str
    size: str | None = None
    fps: float | None = Field(None, gt=0)
    loop: bool = False
    verify_camera: bool = False
    codec: str = DEFAULT_CODEC
    intra: bool = False
    model: Path | None = None
    preset: str | None = None
    inner: str | None = None
    without: Annotated[tuple[str, ...], NoDecode, COMMA_SEPARATED] = ()
    tool: Annotated[tuple[str, ...], NoDecode, COMMA_SEPARATED] = ()
    no_motion: bool = False
    only_when: Annotated[tuple[str, ...], NoDecode, COMMA_SEPARATED] = ()
    classifier: Path | None = None
    min_score: float = Field(0.5, ge=0, le=1)
    hold_s: float = Field(3.0, ge=0)
    prefer: Prefer = Prefer.MOTION
    max_kbps: RateCap | None = None
    daily_cap_mb: float | None = Field(None, ge=0.1)
    state_dir: Path = Field(default_factory=_default_state_dir)

    @field_validator("to")
    @classmethod
    def _is_a_server(cls, to: str) -> str:
        parse_server_url(to)
        return to

    @field_validator("name")
    @classmethod
    def _is_a_name(cls, name: str) -> str:
        try:
            return check_stream_name(name)
        except RefusedError as error:
            raise ValueError(str(error)) from None

    def stream_options(self) -> StreamOptions:
        return StreamOptions(
            self.to, self.name, self.secret, self.intra, self.prefer, self.max_kbps, self.ice_servers
        )
