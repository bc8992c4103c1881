"""Keeps a connection to the server, for as long as it takes, with one log line for each change of state."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from edge_sender.daily_cap import DailyCap
from edge_sender.errors import SendError, UnreachableError
from edge_sender.outbound import Exchange, OutboundConnection
from protocol.control import Goodbye

log = logging.getLogger(__name__)

WATCH_INTERVAL_S = 0.1
# After this silence a new connection is tried beside the old, which a changed address leaves dead.
SUSPECT_AFTER_S = 2.0
# By now the server has forgotten the connection.
DEAD_AFTER_S = 150.0
FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 3.0
# A server that once took the stream and now refuses it is being set up wrongly, and may be mended.
REFUSED_RETRY_S = 15.0
# HTTP with TLS, and ICE's checks, which the connection does not count itself.
SIGNALLING_BYTES = 8_000


class Uplink:
    def __init__(
        self,
        destination: str,
        make_connection: Callable[[], Awaitable[OutboundConnection]],
        exchange: Exchange,
        cap: DailyCap | None,
        on_started: Callable[[OutboundConnection], None],
    ) -> None:
        self.connection: OutboundConnection | None = None
        self._destination = destination
        self._make_connection, self._exchange, self._cap = make_connection, exchange, cap
        self._on_started = on_started
        self._dialling: asyncio.Task[OutboundConnection] | None = None
        self.was_ever_open = asyncio.Event()
        self._counted_bytes = 0
        self._state = ""

    async def run(self) -> None:
        """Ends only with a SendError, and only if the server has never taken the stream."""
        if self._cap and (left_bytes := self._cap.left_bytes(time.time())):
            kbps = self._cap.rate_limit(time.time()) / 125
            log.info(
                "%.1f MB of today's data cap is left, so %.0f kbit/s at most for now", left_bytes / 1e6, kbps
            )
        while True:
            await self._adopt_new_connection()
            await self._watch_connection()
            if self._cap and not self._cap.left_bytes(time.time()):
                self._report(logging.WARNING, "today's data cap is spent; sending resumes at midnight UTC")
                await self.close("its daily data cap is spent")
            elif self.connection and self.is_heard and not self.connection.peer.is_asked_to_move:
                await self._stop_dialling()
                self._report(logging.INFO, f"sending {self._destination}")
            else:
                self._dialling = self._dialling or asyncio.create_task(self._dial())
                if self.is_heard:
                    self._report(logging.INFO, "this node is being drained; moving to another")
                elif self.connection:
                    self._report(logging.WARNING, "the server has gone silent; probing, and reconnecting")
            await asyncio.sleep(WATCH_INTERVAL_S)

    async def close(self, reason: str) -> None:
        await self._stop_dialling()
        await self._drop_connection(Goodbye(reason))

    @property
    def is_heard(self) -> bool:
        return self.connection is not None and self.connection.silence_s < SUSPECT_AFTER_S

    async def _adopt_new_connection(self) -> None:
        if self._dialling and self._dialling.done():
            dialled, self._dialling = self._dialling, None
            self._count_bytes()
            old, self.connection, self._counted_bytes = self.connection, dialled.result(), 0
            self.connection.start()
            self._on_started(self.connection)
            self.was_ever_open.set()
            if old:
                await old.close()

    async def _watch_connection(self) -> None:
        self._count_bytes()
        if self.connection and (
            self.connection.peer.closed.is_set() or self.connection.silence_s > DEAD_AFTER_S
        ):
            goodbye = self.connection.peer.goodbye or Goodbye("it is gone")
            self._report(logging.WARNING, f"the connection to the server has ended: {goodbye.reason}")
            await self._drop_connection()
            await asyncio.sleep(goodbye.retry_after_s)

    async def _drop_connection(self, goodbye: Goodbye | None = None) -> None:
        self._count_bytes()
        connection, self.connection = self.connection, None
        if connection:
            await connection.close(goodbye)

    async def _dial(self) -> OutboundConnection:
        retry_s = FIRST_RETRY_S
        while True:
            try:
                return await self._try_once()
            except (UnreachableError, SendError) as error:
                if isinstance(error, SendError):
                    if not self.was_ever_open.is_set():
                        raise
                    self._spend(SIGNALLING_BYTES)
                    retry_s = REFUSED_RETRY_S
                # An old connection is kept while it works, and its silence is the news while it may yet.
                if not self.connection or (isinstance(error, SendError) and not self.is_heard):
                    await self._drop_connection()
                    self._report(logging.WARNING, f"{error} (retrying)")
            # Cameras that lost one server must not all return to it at once.
            await asyncio.sleep(retry_s * random.uniform(0.7, 1))
            retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    async def _try_once(self) -> OutboundConnection:
        connection = await self._make_connection()
        try:
            await connection.open(self._metered_exchange)
        except BaseException:
            await connection.close()
            raise
        return connection

    async def _metered_exchange(self, offer_sdp: str) -> str:
        answer_sdp = await self._exchange(offer_sdp)
        self._spend(SIGNALLING_BYTES)
        return answer_sdp

    async def _stop_dialling(self) -> None:
        dialling, self._dialling = self._dialling, None
        if dialling:
            dialling.cancel()
            await asyncio.wait([dialling])
            with suppress(asyncio.CancelledError, SendError):
                await dialling.result().close()

    def _count_bytes(self) -> None:
        if self.connection and self._cap:
            carried = max(self.connection.peer.carried_bytes, self._counted_bytes)
            self._spend(carried - self._counted_bytes)
            self._counted_bytes = carried

    def _spend(self, wire_bytes: int) -> None:
        if self._cap:
            self._cap.spend(wire_bytes, time.time())

    def _report(self, level: int, state: str) -> None:
        if state != self._state:
            log.log(level, "%s", state)
        self._state = state
