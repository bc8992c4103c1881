"""Reading the cluster's two settings. The first may hold a password, so no message repeats it."""

import re
from contextlib import suppress

from yarl import URL

# What may follow a ?, by scheme.
_OPTIONS = {"rediss": {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}, "unix": {"db", "password"}}


def check_redis_url(text: str) -> None:
    with suppress(ValueError):
        url = URL(text)
        is_by_network = url.scheme in ("redis", "rediss") and url.host and re.fullmatch(r"/?\d*", url.path)
        has_known_options = url.query.keys() <= _OPTIONS.get(url.scheme, set())
        is_sound = has_known_options and url.query.get("db", "0").isdecimal() and "#" not in text
        if is_sound and (is_by_network or (url.scheme == "unix" and url.name)):
            return
    raise ValueError(
        "it is no address of Redis; write redis://:PASSWORD@HOST:PORT, rediss:// for TLS, or unix:///PATH, "
        "with %23, %2F and %3F for #, / and ? in a password"
    )


def read_node_address(text: str) -> str:
    """In the one spelling by which it is known."""
    with suppress(ValueError):
        url = URL(f"node://{text.strip().removeprefix('http://').rstrip('/')}")
        if url.host and url.port and url == url.origin():
            return url.raw_authority
    raise ValueError(f"{text!r} is no address of a node; write HOST:PORT, such as 10.0.0.5:8080")
