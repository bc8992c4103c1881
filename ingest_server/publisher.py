"""One sender's connection, joined to a parser and to the stream that it feeds, and held to the limits."""

import time
from collections.abc import Callable, Coroutine
from enum import Enum, auto
from typing import Any, Protocol

from frame_codecs.interface import Decoder
from ingest_server.message_rate import MessageRate
from ingest_server.parsing import DecodedFrame, Drop, Parser
from ingest_server.recording.recorder import Recorder
from ingest_server.recording.track import Track
from ingest_server.refusals import Reason, Refusals
from ingest_server.settings import ServerSettings
from ingest_server.stream import Stream
from ingest_server.workers import Workers
from protocol.control import Adjustment, CpuReport, MessageLimit, Move
from protocol.inbound import InboundConnection
from protocol.network import Network
from protocol.received import ReceivedFrame
from protocol.signalling import Answer, Offer

FrameObserver = Callable[[str, DecodedFrame], None]

# Two cameras given one name then take turns slowly, and each says why in its log.
DISMISSED_RETRY_S = 30.0


class Phase(Enum):
    OFFERED = auto()
    ANSWERED = auto()
    OPEN = auto()
    DISMISSED = auto()


class Owner(Protocol):
    settings: ServerSettings
    refusals: Refusals
    workers: Workers
    on_frame: FrameObserver | None
    recorder: Recorder | None

    def opened(self, publisher: "Publisher") -> None: ...

    def closed(self, publisher: "Publisher", reason: str) -> None: ...

    def wind_up(self, ending: Coroutine[Any, Any, None]) -> None: ...


class Publisher:
    def __init__(
        self,
        owner: Owner,
        stream: Stream,
        offer: Offer,
        decoder: Decoder,
        network: Network,
        is_revoked: Callable[[], bool],
    ) -> None:
        self.stream = stream
        self.offer, self.decoder = offer, decoder
        self.phase = Phase.OFFERED
        self._is_revoked = is_revoked
        self._message_rate = MessageRate(owner.settings.max_message_rate, time.monotonic())
        self._owner = owner
        self._cpu_report: CpuReport | None = None
        self.parser = Parser(decoder, owner.workers, self, stream.parse_times.observe)
        self.connection = InboundConnection(
            offer,
            network,
            on_frame=self._take,
            on_open=self._open,
            on_close=lambda reason: owner.closed(self, reason),
            stats=stream.stats,
        )
        self.connection.peer.on_advice = self._hear
        self.connection.peer.on_cpu_report = self._on_cpu_report
        self.track = Track(owner.recorder, stream.name, offer, self.connection) if owner.recorder else None

    @property
    def is_half_open(self) -> bool:
        return self.phase in (Phase.OFFERED, Phase.ANSWERED)

    async def answer(self) -> Answer:
        """Raises RefusedError."""
        answer = await self.connection.answer()
        self.phase = Phase.ANSWERED
        return answer

    def police(self) -> None:
        """Call it every so often."""
        if self.phase not in (Phase.ANSWERED, Phase.OPEN):
            return
        if self._is_revoked():
            self.dismiss("its token was revoked; give it a new one")
        elif self._message_rate.is_exceeded(self.connection.peer.received_messages, time.monotonic()):
            self._refuse(
                Reason.MESSAGE_RATE,
                f"it sent over {self._owner.settings.max_message_rate} messages a second; "
                "give it --max-kbps, or raise the server's --max-message-rate",
            )

    def dismiss(self, reason: str) -> None:
        if self.phase is not Phase.DISMISSED:
            self.phase = Phase.DISMISSED
            self.parser.close()
            self._owner.wind_up(self.connection.close(reason, DISMISSED_RETRY_S))

    def wants_pictures(self) -> bool:
        return bool(self.stream.pictures.viewers or self.stream.lookout.watchers or self._owner.on_frame)

    def show(self, decoded: DecodedFrame) -> None:
        self.stream.show(decoded)
        if self._owner.on_frame:
            self._owner.on_frame(self.stream.name, decoded)

    def drop(self, frame: ReceivedFrame, why: Drop) -> None:
        self.stream.count(why)
        self.connection.disown(frame.id)

    def ask_for_refresh(self) -> None:
        self.connection.ask_for_refresh()

    def ask_to_move(self) -> None:
        self.stream.is_moving = True
        self.connection.peer.tell(Move())

    def _open(self) -> None:
        if self.phase is Phase.DISMISSED:
            return
        self.phase = Phase.OPEN
        self._owner.opened(self)
        self.stream.cpu_report = self._cpu_report
        self.connection.peer.tell(MessageLimit(self._owner.settings.max_message_rate))
        if self.stream.adjustment:
            self.connection.peer.tell(self.stream.adjustment)

    def _hear(self, message: Adjustment | MessageLimit) -> None:
        if isinstance(message, Adjustment):
            self.stream.adjustment = self.stream.adjustment or message

    def _on_cpu_report(self, report: CpuReport) -> None:
        """A report may overtake the first packet, with which this connection takes over the stream."""
        self._cpu_report = report
        if self.phase is Phase.OPEN:
            self.stream.cpu_report = report

    def _take(self, frame: ReceivedFrame) -> None:
        if self.phase is not Phase.OPEN:
            return
        if complaint := self._owner.settings.complaint_about(frame.size):
            self._refuse(Reason.PICTURE_SIZE, complaint)
            return
        self.parser.take(frame)
        if self.track:
            self.track.take(frame, time.monotonic(), time.time())

    def _refuse(self, reason: Reason, explanation: str) -> None:
        self._owner.refusals.note(reason, f"the sender of {self.stream.name!r}", explanation)
        self.dismiss(explanation)
