"""Keeping a viewer's connection to a stream, through restarts, proxies' errors and cuts."""

import asyncio
import json
import logging
import random
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import aiohttp

from edge_sender.errors import SendError, UnreachableError
from edge_sender.patience import Patience
from edge_sender.publishing import explain_failure, is_passing
from firstk.api.address import Address
from firstk.api.errors import in_python_words
from protocol.signalling import refusal_reason

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 0.1, 2.0
# A server is never silent this long: it sends a status every second, and answers pings.
SILENCE_S = 10.0
# Room for a line with a thousand boxes.
_BUFFER_BYTES = 1 << 20
# No sample of history is later than this, so none is sent.
_NO_HISTORY = {"after": 10**12}


class Follower:
    def __init__(self, address: Address) -> None:
        self.url = address.server / "api" / "streams" / address.name
        # The stream's, as of the latest attempt.
        self.status: Mapping[str, Any] = {}
        self.was_ever_open = False
        self._address = address
        self._patience = Patience(address.patience_s)
        self._trouble = ""

    async def run(self, read: Callable[[aiohttp.ClientSession], Awaitable[None]]) -> None:
        """`read` connects, calls `opened`, and reads to the end. This ends only with a SendError."""
        token, retry_s = self._address.token, FIRST_RETRY_S
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        timeout = aiohttp.ClientTimeout(sock_connect=SILENCE_S / 2, sock_read=SILENCE_S)
        async with aiohttp.ClientSession(
            headers=headers, timeout=timeout, read_bufsize=_BUFFER_BYTES
        ) as http:
            while True:
                try:
                    with self._patience.attempt():
                        await self._try_once(http, read)
                except UnreachableError as error:
                    retry_s = min(2 * retry_s, LONGEST_RETRY_S) if self._trouble else FIRST_RETRY_S
                    self._report(in_python_words(error))
                # Viewers that lost one server must not all return to it at once.
                await asyncio.sleep(retry_s * random.uniform(0.7, 1))

    def opened(self) -> None:
        if self._trouble:
            log.info("watching %r on %s", self._address.name, self._address.server)
        self.was_ever_open, self._trouble = True, ""
        self._patience.never_end()

    async def _try_once(
        self, http: aiohttp.ClientSession, read: Callable[[aiohttp.ClientSession], Awaitable[None]]
    ) -> None:
        try:
            # A refused WebSocket does not say why, so this is asked first.
            async with http.get(self.url, params=_NO_HISTORY) as reply:
                self.status = self._status_in(reply.status, await reply.read())
            await read(http)
        except (aiohttp.ClientError, OSError) as error:
            raise self._explain(error) from None
        raise UnreachableError(f"the connection to {self._address.server} has ended")

    def _status_in(self, http_status: int, body: bytes) -> Mapping[str, Any]:
        with suppress(ValueError):
            if (
                http_status == HTTPStatus.OK
                and isinstance(found := json.loads(body), dict)
                and "state" in found
            ):
                return found
        raise self._refusal(http_status, refusal_reason(body))

    def _explain(self, error: Exception) -> Exception:
        if isinstance(error, aiohttp.ClientResponseError) and self.status:
            reason = (
                "it is full or busy; check its --max-viewers"
                if error.status == 503
                else f"HTTP {error.status}"
            )
            return self._refusal(error.status, reason)
        explained = explain_failure(self._address.server, error)
        return UnreachableError(str(explained)) if self.was_ever_open else explained

    def _refusal(self, status: int, reason: str | None) -> Exception:
        server = self._address.server
        if status == HTTPStatus.UNAUTHORIZED:
            cause = "does not accept this token" if self._address.token else "needs a token"
            return SendError(f"{server} {cause}; set `token` to one that may view")
        if reason and status == HTTPStatus.FORBIDDEN:
            return SendError(f"{server} refuses: {reason}")
        # A server that has restarted knows no stream until its camera is back.
        if reason or is_passing(status) or self.was_ever_open:
            return UnreachableError(f"{server} cannot show the stream: {reason or f'HTTP {status}'}")
        return SendError(f"{server} is not a firstk server (HTTP {status}); check `server`")

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("%s (retrying)", trouble)
        self._trouble = trouble
