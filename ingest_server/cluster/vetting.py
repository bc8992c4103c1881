"""Whom a node lets in, given that its tokens may be a moment behind the others', or cut off from them."""

import asyncio
import time
from collections.abc import Callable, Iterable
from http import HTTPStatus

from ingest_server.access.callers import Caller
from ingest_server.cluster.token_exchange import ROUND_S, TokenExchange
from protocol.errors import RefusedError

# A round at the node that made a token, and one here, with as much to spare.
SPREAD_S = 4 * ROUND_S
_LOOK_AGAIN_S = 0.1


class Vetting:
    def __init__(self, exchange: TokenExchange, own_digests: Iterable[str]) -> None:
        self._exchange = exchange
        self._let_in: set[str | None] = set(own_digests)

    async def vet(self, find: Callable[[], Caller | None]) -> Caller | None:
        """Raises RefusedError."""
        deadline_s = time.monotonic() + SPREAD_S
        while not (caller := find()) and self._exchange.is_current and time.monotonic() < deadline_s:
            await asyncio.sleep(_LOOK_AGAIN_S)
        # Not 401, which would sign a viewer out, and make a new sender give up.
        if not (self._exchange.is_current or (caller and caller.digest in self._let_in)):
            raise RefusedError(
                HTTPStatus.SERVICE_UNAVAILABLE,
                "this node cannot check tokens while it cannot reach Redis; try again, or start Redis",
            )
        if caller:
            self._let_in.add(caller.digest)
        return caller
