"""Which stream on which server, and how long a first connection to it is tried."""

import math
import re
from dataclasses import dataclass, field
from typing import Self

from yarl import URL

from edge_sender.publishing import parse_server_url
from firstk.api.errors import Error, as_error
from protocol.errors import RefusedError
from protocol.settings import TOKEN_PATTERN
from protocol.signalling import check_stream_name

# Enough for a proxy to find another node, or for a camera that was started at the same moment.
PATIENCE_S = 5.0


@dataclass(frozen=True)
class Address:
    server: URL
    name: str
    token: str | None = field(repr=False)
    patience_s: float

    @classmethod
    def checked(cls, server: str, name: str, token: str | None, keep_trying: bool) -> Self:
        # One that was read from a file ends in a newline.
        if (token := token and token.strip()) and not re.fullmatch(TOKEN_PATTERN, token):
            raise Error("a token is one word of ASCII, with no spaces; copy it again")
        with as_error(ValueError, RefusedError):
            url, name = parse_server_url(str(server)), check_stream_name(str(name))
        return cls(url, name, token, math.inf if keep_trying else PATIENCE_S)
