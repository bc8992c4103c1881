"""The sender's half of signalling: it takes an offer to the server and explains whatever goes wrong."""

import asyncio
import os
import socket
import ssl
from contextlib import suppress
from http import HTTPStatus

import aiohttp
from yarl import URL

from edge_sender.errors import SendError, UnreachableError
from frame_codecs.interface import Codec
from protocol.errors import ProtocolError
from protocol.network import IceServer, Network
from protocol.routing import address_towards
from protocol.signalling import Answer, Offer, publish_path, refusal_reason

# TCP's own retries grow far apart, so a fresh try finds a link that has come back sooner.
_TIMEOUT = aiohttp.ClientTimeout(total=25, sock_connect=4.5)
_LONGEST_REPLY_BYTES = 65_536
_PASSING_REFUSALS = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def parse_server_url(text: str) -> URL:
    """Raises a ValueError whose message is written for users."""
    with suppress(ValueError):
        url = URL(text)
        if url.scheme in ("http", "https") and url.host and url.port and not (url.user or url.query_string):
            return url.with_fragment(None)
    raise ValueError(
        "write the server's address as http://HOST:PORT or https://HOST, with no password or query"
    )


def explain_failure(server: URL, error: Exception) -> SendError | UnreachableError:
    """Why a request got no answer in HTTP."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return SendError(f"the certificate of {server} is not trusted; name its CA in SSL_CERT_FILE")
    if isinstance(error, aiohttp.ClientSSLError):
        return SendError(f"{server} does not speak TLS; try http:// in --to")
    if isinstance(error, aiohttp.ClientResponseError):
        return SendError(f"{server} does not speak HTTP; check the port in --to")
    if isinstance(error, aiohttp.ClientConnectorDNSError):
        return _not_found(server)
    cause = "no reply"
    if isinstance(error, OSError) and error.errno:
        cause = os.strerror(error.errno).lower()
    return UnreachableError(f"cannot reach {server} ({cause}); check --to, and that `firstk serve` runs")


def is_passing(status: int) -> bool:
    """Whether a refusal is worth trying again."""
    return status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _PASSING_REFUSALS


def _not_found(server: URL) -> UnreachableError:
    return UnreachableError(f"cannot find {server.host}; check --to, and DNS")


class Publisher:
    def __init__(self, server: URL, name: str, token: str | None, codec: Codec) -> None:
        self.server = server
        self._url = URL(str(server).rstrip("/") + publish_path(name), encoded=True)
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._codec = codec

    async def network(self, ice_servers: tuple[IceServer, ...]) -> Network:
        """The addresses at both ends of the way to the server. They change as a camera moves."""
        loop = asyncio.get_running_loop()
        try:
            found = await loop.getaddrinfo(self.server.host, self.server.port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise _not_found(self.server) from None
        peer_addresses = tuple(str(address[0]) for *_, address in found)
        if addresses := tuple(dict.fromkeys(filter(None, map(address_towards, peer_addresses)))):
            return Network(addresses, ice_servers=ice_servers, peer_addresses=peer_addresses)
        raise UnreachableError(f"there is no route to {self.server.host}; check --to, and the network")

    async def exchange(self, offer_sdp: str) -> str:
        """Gives the answer's SDP."""
        offer = Offer(offer_sdp, self._codec.name, self._codec.model_id, self._codec.channel_count)
        try:
            async with (
                aiohttp.ClientSession(timeout=_TIMEOUT, headers=self._headers) as session,
                session.post(self._url, json=offer.to_json(), allow_redirects=False) as reply,
            ):
                body = b""
                while len(body) < _LONGEST_REPLY_BYTES and (more := await reply.content.readany()):
                    body += more
        except (aiohttp.ClientError, OSError) as error:
            raise explain_failure(self.server, error) from None
        if reply.status < HTTPStatus.MULTIPLE_CHOICES:
            with suppress(ProtocolError):
                return Answer.parse(body).sdp
        raise self._explain_refusal(reply.status, refusal_reason(body))

    def _explain_refusal(self, status: int, reason: str | None) -> Exception:
        if is_passing(status):
            return UnreachableError(f"{self.server} cannot take the stream now: {reason or f'HTTP {status}'}")
        if status == HTTPStatus.UNAUTHORIZED:
            cause = "does not accept this token" if self._headers else "needs a token"
            return SendError(f"{self.server} {cause}; set FIRSTK_TOKEN to one that may publish")
        if reason and status != HTTPStatus.NOT_FOUND:
            return SendError(f"{self.server} refuses the stream: {reason}")
        return SendError(f"{self.server} is not a firstk server (HTTP {status}); check --to")
