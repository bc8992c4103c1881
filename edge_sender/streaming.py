"""Send live frames to a server: the entry point for the command, the Python API, the demo and replay."""

import asyncio
import math
import time
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import aclosing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from edge_sender.cpu.monitor import CpuMonitor
from edge_sender.cpu.restriction import UNRESTRICTED, Restriction
from edge_sender.daily_cap import DailyCap
from edge_sender.gating.ladder import Prefer
from edge_sender.outbound import Exchange, OutboundConnection
from edge_sender.patience import Patience
from edge_sender.plan import Plan, SentFrame
from edge_sender.publishing import Publisher, parse_server_url
from edge_sender.racing import first_to_end
from edge_sender.scaling import Size
from edge_sender.sender import Sender
from edge_sender.sources import Frame, LiveFeed, Source, TimedFrame
from edge_sender.throttle import Throttle
from edge_sender.uplink import Uplink
from frame_codecs.interface import Codec
from protocol.control import Adjustment
from protocol.network import IceServer

if TYPE_CHECKING:
    from edge_sender.sources.board import Board

# Given an offer's SDP and the way to the server, gives the answer's SDP. `Relay.splice` is one.
Splice = Callable[[str, Exchange], Awaitable[str]]
# Is told of every frame taken from the source, and what was sent of it, if anything.
Observer = Callable[[Frame, SentFrame | None], None]

# How long the last frames are given to arrive.
DRAIN_S = 3.0


@dataclass(frozen=True)
class StreamOptions:
    # The server's address, as http://HOST:PORT.
    to: str
    name: str
    token: str | None = None
    intra: bool = False
    prefer: Prefer = Prefer.MOTION
    max_kbps: float | None = None
    ice_servers: tuple[IceServer, ...] = ()
    # How long to try a server that has never taken the stream.
    patience_s: float = math.inf
    # Whether a slow processor lowers the effort and the size. Only benchmarks turn this off.
    adapts_to_cpu: bool = True


async def live_frames(source: Source, *, loop: bool = False) -> AsyncIterator[Frame]:
    """Plays from when it is first asked, so connecting loses no frame. One picture is a still camera."""
    async with LiveFeed(source, loop=loop or source.frame_count == 1) as feed:
        async for frame in feed:
            yield frame


class Stream:
    """`await Stream(codec, options).send(frames)`, with frames timed by `time.monotonic()`.

    The server may change the size and frame rate of `source`, which is where those frames come from.
    When the processor is slow, `source` is also asked for smaller pictures.
    """

    def __init__(
        self,
        codec: Codec,
        options: StreamOptions,
        *,
        source: Source | None = None,
        cap: DailyCap | None = None,
        splice: Splice | None = None,
        observer: Observer = lambda frame, sent: None,
    ) -> None:
        self._options, self._observer = options, observer
        self._throttle = Throttle(options.max_kbps, cap, source)
        self._patience = Patience(options.patience_s)
        self._encoder = codec.encoder()
        self._cpu = CpuMonitor(codec, options.prefer, source, adapts=options.adapts_to_cpu)
        self._make_sender = partial(Sender, predict=not options.intra, prefer=options.prefer)
        self._publisher = Publisher(parse_server_url(options.to), options.name, options.token, codec)
        direct = self._publisher.exchange
        exchange = (lambda offer_sdp: splice(offer_sdp, direct)) if splice else direct
        destination = f"{options.name!r} to {self._publisher.server}"
        self._uplink = Uplink(destination, self._make_connection, exchange, cap, self._remind)
        self.was_ever_open = self._uplink.was_ever_open

    @property
    def is_connected(self) -> bool:
        return self._uplink.is_heard

    async def send(self, frames: AsyncIterable[Frame]) -> None:
        """Until the frames end, or it is cancelled. The first is asked for once the server has answered.

        Raises SendError if the server turns the stream away from the start, or patience runs out.
        """
        await self._run(self._send_frames(frames))

    async def forward(self, board: "Board") -> None:
        """Like `send`, for a board that codes its own frames."""
        self._make_sender = partial(self._make_sender, one_ahead=True)
        async with aclosing(board):
            await self._run(self._forward_frames(board))

    async def _run(self, sending: Coroutine[None, None, None]) -> None:
        try:
            await first_to_end(self._uplink.run(), sending)
        finally:
            await self._uplink.close("the sender stopped")

    async def _make_connection(self) -> OutboundConnection:
        with self._patience.attempt():
            network = await self._publisher.network(self._options.ice_servers)
        connection = OutboundConnection(network, self._make_sender, self._patience)
        connection.peer.on_advice = self._throttle.obey
        return connection

    def _remind(self, connection: OutboundConnection) -> None:
        """A server that has restarted no longer knows what it asked for."""
        if self._throttle.adjustment != Adjustment():
            connection.peer.tell(self._throttle.adjustment)

    async def _send_frames(self, frames: AsyncIterable[Frame]) -> None:
        await self.was_ever_open.wait()
        async for frame in frames:
            self._observer(frame, await self._send_frame(TimedFrame.of(frame)))
        with suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_S):
                while (
                    connection := self._uplink.connection
                ) and not connection.sender.transmitter.is_drained:
                    await asyncio.sleep(0.02)

    async def _send_frame(self, frame: TimedFrame) -> SentFrame | None:
        restriction = await self._cpu.restriction_for(frame)
        if not (connection := self._uplink.connection):
            return None
        if not (plan := self._plan(connection, frame.time_s, frame.full_size, restriction)):
            return None
        coded = await asyncio.to_thread(plan.encode, self._encoder, frame.picture)
        self._cpu.on_frame_encoded(frame, plan.size)
        sent = connection.send(plan, coded)
        self._cpu.report_to(connection.peer)
        return sent

    async def _forward_frames(self, board: "Board") -> None:
        while True:
            asked_at = await board.next_turn(self._throttle.adjustment.fps)
            if (
                (connection := self._uplink.connection)
                and (plan := self._plan(connection, asked_at, board.size))
                and (coded := await board.code(plan))
            ):
                connection.send(replace(plan, size=board.size), coded)

    def _plan(
        self,
        connection: OutboundConnection,
        captured_at: float,
        size: Size,
        restriction: Restriction = UNRESTRICTED,
    ) -> Plan | None:
        connection.sender.rate_limit = self._throttle.rate_limit
        return connection.sender.plan(captured_at, size, time.monotonic(), restriction)
