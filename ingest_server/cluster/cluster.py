"""A node's parts put together: how it joins the others, keeps in touch, and leaves."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus
from ipaddress import ip_address

from yarl import URL

from ingest_server.access.folder import TokenFolder
from ingest_server.cluster.calling import NodeClient, UnansweredError
from ingest_server.cluster.handing_over import hand_over
from ingest_server.cluster.hub import Hub
from ingest_server.cluster.membership import BEAT_S, Membership
from ingest_server.cluster.mirrors import Mirrors
from ingest_server.cluster.nodes import NodeState
from ingest_server.cluster.own_node import OwnNode
from ingest_server.cluster.placing import Placing
from ingest_server.cluster.token_exchange import ROUND_S, TokenExchange
from ingest_server.cluster.token_log import TokenLog
from ingest_server.directory import Directory
from ingest_server.errors import HubError, ServerError
from ingest_server.web.guard import ANOTHER_NODE
from protocol.routing import address_towards

log = logging.getLogger(__name__)


class Cluster:
    """Make it on the event loop. Enter `connected` before the server listens, and `joined` once it does."""

    def __init__(self, redis_url: str, folder: TokenFolder, directory: Directory, own: OwnNode) -> None:
        self.hub, self.client = Hub(redis_url), NodeClient()
        self.token_log = TokenLog(self.hub)
        self.tokens = TokenExchange(self.token_log, folder)
        self.membership = Membership(self.hub, own)
        self.placing = Placing(self.hub, self.membership)
        self.mirrors = Mirrors(directory, self.membership, self.hub, self.client)
        self.membership.followers += [lambda: hand_over(directory, self.membership), self.mirrors.align]
        # Its viewers stay, as it may be at another node.
        directory.on_forgotten = lambda name: None
        self._directory, self._own = directory, own

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        """The folder then has the cluster's tokens. Raises ServerError."""
        try:
            await self.tokens.run_round()
            yield
        finally:
            await self.mirrors.stop()
            await self.client.aclose()
            await self.hub.aclose()

    @asynccontextmanager
    async def joined(self, listens_at: URL) -> AsyncIterator[None]:
        """Raises ServerError."""
        self._directory.node = self._directory.settings.node_address or self._likely_address(listens_at)
        await self._check_address()
        await self._beat()
        log.info("this is the node %s, one of %d", self._own.address, self._serving_count)
        steps = ((self._beat, BEAT_S), (self.tokens.run_round, ROUND_S))
        loops = [asyncio.create_task(self.hub.repeat(*each)) for each in steps]
        try:
            yield
        finally:
            for loop in loops:
                loop.cancel()
            await asyncio.wait(loops)
            self._own.state = NodeState.STOPPED
            with suppress(HubError):
                await self.membership.say()
                await self.tokens.run_round()

    @property
    def _serving_count(self) -> int:
        return sum(node.serves for node in self.membership.nodes)

    async def _beat(self) -> None:
        await self.membership.beat()
        await self.mirrors.learn_what_is_followed()

    def _likely_address(self, listens_at: URL) -> str:
        host = listens_at.host or ""
        if ip_address(host).is_unspecified:
            host = (self.hub.host and address_towards(self.hub.host)) or socket.gethostname()
        return URL.build(scheme="node", host=host, port=listens_at.port).raw_authority

    async def _check_address(self) -> None:
        """Only this node takes its key, so this also finds an address that is another's."""
        with suppress(UnansweredError):
            reply = await self.client.call(self._own.describe().pulse, "GET", "/api/session")
            if reply.status == HTTPStatus.OK and ANOTHER_NODE.encode() in reply.body:
                return
        raise ServerError(
            f"{self._own.address} does not lead to this node; "
            "give --node-address the HOST:PORT at which the other nodes reach it"
        )
