"""Where an end listens for media, and how the other end is to reach it."""

import re
from dataclasses import dataclass, field
from typing import Self

_ICE_URL = re.compile(
    r"stun:[\w.-]+(:\d+)?"
    r"|turns?:(?P<login>(?P<username>[^:]+):(?P<credential>.+)@)?[\w.-]+(:\d+)?(\?transport=(udp|tcp))?"
)


@dataclass(frozen=True)
class IceServer:
    """A STUN or TURN server, such as stun:HOST:3478 or turn:HOST:3478?transport=tcp."""

    url: str
    username: str | None = None
    credential: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises a ValueError whose message is written for users."""
        if not (match := _ICE_URL.fullmatch(text)):
            raise ValueError("write an ICE server as stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT")
        return cls(text.replace(match["login"] or "", "", 1), match["username"], match["credential"])


@dataclass(frozen=True)
class Network:
    # Local IP addresses to listen on. For a server, the one that the offer came in on is a good choice.
    addresses: tuple[str, ...]
    # UDP ports to choose from, one for each connection. Any free port if None.
    ports: range | None = None
    # An address or host name that forwards those same ports here, as a NAT or a container's host does.
    public_address: str | None = None
    # None is contacted unless it is named here.
    ice_servers: tuple[IceServer, ...] = ()
