"""Every setting of `firstk send`. Each is an option, a FIRSTK_* variable and a config key."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from edge_sender.gating.ladder import Prefer
from edge_sender.publishing import parse_server_url
from edge_sender.streaming import StreamOptions
from frame_codecs.registry import DEFAULT_CODEC
from protocol.errors import RefusedError
from protocol.network import IceServer
from protocol.signalling import check_stream_name


def _default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state", "firstk")


class SendSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="FIRSTK_", env_ignore_empty=True, allow_inf_nan=False, protected_namespaces=()
    )

    source: str | None = None
    to: str
    name: str
    token: str | None = Field(None, repr=False)
    size: str | None = None
    fps: float | None = Field(None, gt=0)
    loop: bool = False
    codec: str = DEFAULT_CODEC
    intra: bool = False
    model: Path | None = None
    no_motion: bool = False
    prefer: Prefer = Prefer.MOTION
    max_kbps: float | None = Field(None, ge=5)
    daily_cap_mb: float | None = Field(None, ge=0.1)
    state_dir: Path = Field(default_factory=_default_state_dir)
    ice_server: Annotated[list[str], NoDecode] = Field([], repr=False)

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

    @field_validator("token")
    @classmethod
    def _fits_a_header(cls, token: str | None) -> str | None:
        if token and not re.fullmatch(r"[ -~]+", token.strip()):
            raise ValueError("a token is one line of ASCII; copy it again from the server")
        return token and token.strip()

    @field_validator("ice_server", mode="before")
    @classmethod
    def _are_ice_servers(cls, given: object) -> list[str]:
        urls = given.replace(",", " ").split() if isinstance(given, str) else given
        if not isinstance(urls, list):
            raise ValueError('give a list of URLs, such as ["stun:HOST:3478"]')
        for url in urls:
            IceServer.parse(str(url))
        return urls

    def stream_options(self) -> StreamOptions:
        ice_servers = tuple(map(IceServer.parse, self.ice_server))
        return StreamOptions(
            self.to, self.name, self.token, self.intra, self.prefer, self.max_kbps, ice_servers
        )
