"""One node's HTTP requests to another."""

import json
from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager
from http import HTTPStatus
from typing import Any, NamedTuple

import aiohttp
from multidict import CIMultiDictProxy
from yarl import URL

from ingest_server.cluster.nodes import Pulse
from ingest_server.web.listener import REQUEST_TIMEOUT_S
from ingest_server.web.sites import NODE_KEY_HEADER
from protocol.errors import RefusedError

CONNECT_TIMEOUT_S = 1.5
# For what a node has at hand, such as its list of streams.
QUICK_S = 3.0
# A viewer's own connection notices a silent node in this time, even while Redis is away.
_HEARTBEAT_S = 10.0
_MAX_JPEG_BYTES = 64 << 20


class UnansweredError(RefusedError):
    def __init__(self, address: str) -> None:
        super().__init__(
            HTTPStatus.SERVICE_UNAVAILABLE,
            f"the node {address} does not answer; try again, and see `firstk node list`",
        )


class Reply(NamedTuple):
    status: int
    headers: CIMultiDictProxy[str]
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)


class NodeClient:
    def __init__(self) -> None:
        # Let go before the other end would, so that no request meets a closing connection.
        connector = aiohttp.TCPConnector(limit=0, keepalive_timeout=REQUEST_TIMEOUT_S / 2)
        timeout = aiohttp.ClientTimeout(sock_connect=CONNECT_TIMEOUT_S)
        self._http = aiohttp.ClientSession(connector=connector, timeout=timeout)

    async def aclose(self) -> None:
        await self._http.close()

    async def call(
        self,
        node: Pulse,
        method: str,
        path: str,
        *,
        body: bytes | None = None,
        headers: Mapping[str, str] = {},
        within_s: float = QUICK_S,
    ) -> Reply:
        """`path` is as it goes on the wire. Raises UnansweredError."""
        try:
            async with self._http.request(
                method,
                _url(node, path),
                data=body,
                headers={NODE_KEY_HEADER: node.key, **headers},
                timeout=aiohttp.ClientTimeout(total=within_s, sock_connect=CONNECT_TIMEOUT_S),
            ) as response:
                return Reply(response.status, response.headers, await response.read())
        except (aiohttp.ClientError, OSError):
            raise UnansweredError(node.address) from None

    def websocket(
        self, node: Pulse, path: str
    ) -> AbstractAsyncContextManager[aiohttp.ClientWebSocketResponse]:
        """Raises aiohttp's own errors."""
        return self._http.ws_connect(
            _url(node, path),
            headers={NODE_KEY_HEADER: node.key},
            heartbeat=_HEARTBEAT_S,
            max_msg_size=_MAX_JPEG_BYTES,
        )


def _url(node: Pulse, path: str) -> URL:
    return URL(f"http://{node.address}{path}", encoded=True)
