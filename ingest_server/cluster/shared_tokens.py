"""A cluster's tokens as a store, for a command. The nodes take each change from Redis, and keep it."""

import asyncio
from collections import UserDict
from contextlib import aclosing

from ingest_server.access.tokens import Token
from ingest_server.cluster.hub import Hub
from ingest_server.cluster.steering import list_nodes
from ingest_server.cluster.token_log import TokenLog
from ingest_server.errors import HubError, StoreError


class SharedTokens(UserDict[str, Token]):
    """Blocks, and raises ServerError."""

    def __init__(self, redis_url: str) -> None:
        self._redis_url = redis_url
        try:
            nodes = asyncio.run(list_nodes(redis_url))
        except HubError as error:
            raise StoreError(f"{error}. To do without it, give --data for each node in turn") from None
        if not any(node.serves for node in nodes):
            raise StoreError("no node is running, and it is they that keep the tokens; start one first")
        self.data = asyncio.run(self._read())

    def __setitem__(self, digest: str, token: Token) -> None:
        asyncio.run(self._add({digest: token}, []))
        self.data[digest] = token

    def __delitem__(self, digest: str) -> None:
        asyncio.run(self._add({}, [digest]))
        del self.data[digest]

    async def _read(self) -> dict[str, Token]:
        async with aclosing(Hub(self._redis_url)) as hub:
            await (log := TokenLog(hub)).read()
        return {digest: log.token(digest) for digest in log.valid}

    async def _add(self, tokens: dict[str, Token], revoked: list[str]) -> None:
        async with aclosing(Hub(self._redis_url)) as hub:
            await TokenLog(hub).add(tokens, revoked)
