"""Where a request comes from: the Host and Origin checks that keep other sites' pages out, and proxies."""

import hmac
from collections.abc import Iterable
from contextlib import suppress
from http import HTTPStatus
from ipaddress import IPv4Network, IPv6Network, ip_address

from aiohttp import hdrs, web
from yarl import URL

from ingest_server.refusals import CountedRefusalError, Reason

NODE_KEY_HEADER = "Firstk-Node-Key"
_PROXY_HEADERS = (hdrs.FORWARDED, hdrs.X_FORWARDED_FOR, "X-Real-IP")


class Sites:
    def __init__(self, own_names: Iterable[str], proxies: Iterable[IPv4Network | IPv6Network]) -> None:
        # Set for a loopback server, which answers to no names but its own.
        self.listens_on: str | None = None
        # Set in a cluster, whose other nodes present it.
        self.node_key: str | None = None
        self._own_names = {name.lower() for name in own_names}
        self._proxies = tuple(proxies)

    def is_from_node(self, request: web.Request) -> bool:
        presented = request.headers.get(NODE_KEY_HEADER, "")
        return bool(self.node_key and presented.isascii() and hmac.compare_digest(presented, self.node_key))

    def check(self, request: web.Request) -> None:
        """Raises RefusedError."""
        if self.is_from_node(request):
            return
        self._check_host(request)
        if origin := request.headers.get(hdrs.ORIGIN):
            is_own = origin.partition("://")[2].lower() == self._host_asked_for(request).lower()
            name = _host_name(origin)
            is_foreign = not is_own and (name not in self._own_names or _names_loopback(name))
        else:
            # An <img> sends no Origin. A link that a person follows is welcome.
            from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
            is_foreign = from_elsewhere and request.headers.get("Sec-Fetch-Dest") != "document"
        if is_foreign:
            raise CountedRefusalError(
                Reason.SITE,
                HTTPStatus.FORBIDDEN,
                "another site's page may not use this server; open its own, "
                "or name your proxy's host with --allow-host",
            )

    def client(self, request: web.Request) -> str:
        """Its address. Each trusted proxy vouches for the hop before it, and for no more."""
        address = request.remote or ""
        hops = ",".join(request.headers.getall(hdrs.X_FORWARDED_FOR, ())).split(",")
        if self.is_from_node(request):
            return hops[-1] or address
        with suppress(ValueError):
            while hops and self._is_proxy(address):
                address = str(ip_address(hops.pop().strip()))
        return address

    def _check_host(self, request: web.Request) -> None:
        """A foreign name that resolves to loopback is how another site's page gets in (DNS rebinding)."""
        name = _host_name(f"//{request.host}")
        if self.listens_on and name not in (self.listens_on, *self._own_names) and not _names_loopback(name):
            raise CountedRefusalError(
                Reason.SITE,
                HTTPStatus.FORBIDDEN,
                f"this server does not answer to {name!r}; use localhost, or add the name with --allow-host",
            )

    def _host_asked_for(self, request: web.Request) -> str:
        forwarded = request.headers.get(hdrs.X_FORWARDED_HOST)
        return forwarded if forwarded and self._is_proxy(request.remote or "") else request.host

    def _is_proxy(self, address: str) -> bool:
        with suppress(ValueError):
            return any(ip_address(address) in network for network in self._proxies)
        return False


def came_through_proxy(request: web.Request) -> bool:
    return any(header in request.headers for header in _PROXY_HEADERS)


def _host_name(url: str) -> str:
    with suppress(ValueError):
        return URL(url).host or ""
    return ""


def _names_loopback(name: str) -> bool:
    with suppress(ValueError):
        return ip_address(name).is_loopback
    return name == "localhost" or name.endswith(".localhost")
