"""Who may ask: the token, the player's cookie, and the checks that keep other sites' pages out."""

import hmac
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from ipaddress import ip_address

from aiohttp import hdrs, web
from yarl import URL

from protocol.errors import RefusedError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

# By route name. Whatever is not listed needs the token, so a new route is guarded unless it opts out.
UNGUARDED_ROUTE = "health"
TOKENLESS_ROUTES = {"page", "static"}
# What the cookie allows beside looking.
SIGN_OUT_ROUTE = "sign_out"


@dataclass
class Access:
    token: str | None = None
    # The names that a loopback server answers to, beside loopback's own. None for any name.
    host_names: set[str] | None = None

    @property
    def cookie(self) -> tuple[str, str]:
        """Name and value. Both follow from the token, so a sign-in lasts through restarts while it does.

        Cookies know no ports: the name keeps two servers on one machine from signing each other out.
        """
        key = (self.token or "").encode()
        name, value = (hmac.new(key, purpose, "sha256").hexdigest() for purpose in (b"name", b"view"))
        return f"firstk-{name[:8]}", value

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        if route != UNGUARDED_ROUTE:
            self._check_host(request)
            if route not in TOKENLESS_ROUTES:
                self._check_origin(request)
                self._check_token(request)
        return await handler(request)

    def _check_host(self, request: web.Request) -> None:
        """A foreign name that resolves to loopback is how another site's page gets in (DNS rebinding)."""
        name = _host_name(f"//{request.host}")
        if self.host_names is not None and name not in self.host_names and not _names_loopback(name):
            raise RefusedError(
                HTTPStatus.FORBIDDEN,
                f"this server does not answer to {name!r}; use localhost, or add the name with --allow-host",
            )

    def _check_origin(self, request: web.Request) -> None:
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None:
            is_own = origin.partition("://")[2].lower() == request.host.lower()
            is_foreign = not is_own and _host_name(origin) not in self._proxy_names()
        else:
            # An <img> sends no Origin. A link that a person follows is welcome.
            from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
            is_foreign = from_elsewhere and request.headers.get("Sec-Fetch-Dest") != "document"
        if is_foreign:
            raise RefusedError(
                HTTPStatus.FORBIDDEN, "another site's page may not use this server; open its own"
            )

    def _proxy_names(self) -> set[str]:
        return {name for name in self.host_names or () if not _names_loopback(name)}

    def _check_token(self, request: web.Request) -> None:
        if self.token is None:
            return
        scheme, _, presented = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        if scheme.lower() == "bearer":
            if not _same(presented.strip(), self.token):
                raise RefusedError(
                    HTTPStatus.UNAUTHORIZED, "the token is wrong; set FIRSTK_TOKEN to the server's"
                )
        elif not self._is_signed_in_viewer(request):
            raise RefusedError(
                HTTPStatus.UNAUTHORIZED,
                "this server needs its token; set FIRSTK_TOKEN, or send it as `Authorization: Bearer TOKEN`",
            )

    def _is_signed_in_viewer(self, request: web.Request) -> bool:
        name, value = self.cookie
        only_looks = request.method in (hdrs.METH_GET, hdrs.METH_HEAD)
        allowed = only_looks or request.match_info.route.name == SIGN_OUT_ROUTE
        return allowed and _same(request.cookies.get(name, ""), value)


def _same(presented: str, secret: str) -> bool:
    return presented.isascii() and hmac.compare_digest(presented, secret)


def _host_name(url: str) -> str:
    with suppress(ValueError):
        return URL(url).host or ""
    return ""


def _names_loopback(name: str) -> bool:
    with suppress(ValueError):
        return ip_address(name).is_loopback
    return name == "localhost" or name.endswith(".localhost")
