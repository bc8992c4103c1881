"""One connection to a server: the asyncio driver of a Sender."""

import asyncio
import math
from collections.abc import Awaitable, Callable

from edge_sender.errors import UnreachableError
from edge_sender.patience import Patience
from edge_sender.plan import Plan, SentFrame
from edge_sender.sender import Sender
from frame_codecs.interface import CodedFrame
from protocol.alarm import Alarm
from protocol.control import Goodbye
from protocol.errors import ProtocolError
from protocol.network import Network
from protocol.peer import Peer

# Takes an offer's SDP to the server, and gives the answer's.
Exchange = Callable[[str], Awaitable[str]]

# ICE, DTLS and SCTP take about as long as three HTTP requests; the rest is for lost packets.
OPEN_TIMEOUT_S, OPEN_TIMEOUT_REQUESTS = 5.0, 6


class OutboundConnection:
    def __init__(self, network: Network, make_sender: Callable[[float], Sender], patience: Patience) -> None:
        self._loop = asyncio.get_running_loop()
        self._make_sender, self._patience = make_sender, patience
        self.sender = make_sender(self._loop.time())
        self.peer = Peer(network, self._receive, on_malformed=lambda: None)
        self.peer.on_refresh = lambda: self.sender.refresh()
        self._alarm = Alarm(self._flush)

    @property
    def silence_s(self) -> float:
        return self.sender.transmitter.silence_s(self._loop.time())

    async def open(self, exchange: Exchange) -> None:
        with self._patience.attempt():
            await self._negotiate(exchange)
        self._patience.never_end()
        self.sender = self._make_sender(self._loop.time())

    async def _negotiate(self, exchange: Exchange) -> None:
        try:
            offer_sdp = await self.peer.describe()
            asked_at = self._loop.time()
            await self.peer.accept(await exchange(offer_sdp))
        except ProtocolError as error:
            raise UnreachableError(str(error)) from None
        timeout_s = OPEN_TIMEOUT_S + OPEN_TIMEOUT_REQUESTS * (self._loop.time() - asked_at)
        try:
            await asyncio.wait_for(self.peer.opened.wait(), min(timeout_s, 40))
        except TimeoutError:
            raise UnreachableError(
                "the server answers over HTTP, but UDP does not get through; open and forward its "
                "--udp-ports, give it --public-address if they are at another address than --to, or name a "
                "TURN relay in --ice-server (see docs/nat.md)"
            ) from None

    def start(self) -> None:
        """Begin to use the connection. With the first packet, it takes over the stream on the server."""
        self._flush()

    def send(self, plan: Plan, coded: CodedFrame) -> SentFrame | None:
        sent = self.sender.send(plan, coded, self._loop.time())
        self._flush()
        return sent

    async def close(self, goodbye: Goodbye | None = None) -> None:
        self._alarm.set(math.inf)
        await self.peer.close(goodbye)

    def _receive(self, message: bytes) -> None:
        self.sender.receive(message, self._loop.time())
        self._flush()

    def _flush(self) -> None:
        if not self.peer.closed.is_set():
            for message in self.sender.packets(self._loop.time()):
                self.peer.send(message)
            self._alarm.set(self.sender.wake_at)
