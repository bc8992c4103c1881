"""The ledger of packets sent and not yet heard of, and what each feedback says about them."""

import math
from dataclasses import dataclass, field
from itertools import accumulate, takewhile

from protocol.errors import MalformedError
from protocol.feedback import Feedback
from protocol.packets import Piece, Probe

# A packet that was missing is looked out for this long, in case it was only out of order.
LATECOMER_S = 1.0
MAX_REORDER_S, REORDER_MARGIN = 0.15, 1.25
REORDER_HALF_LIFE_S = 20.0


@dataclass(frozen=True)
class SentPacket:
    sequence: int
    sent_at: float
    wire_bytes: int
    # The estimate when it left.
    rate: float
    content: Piece | Probe
    # The source had far less to say than the link was thought to carry.
    idle: bool = False

    @property
    def piece(self) -> Piece | None:
        return self.content if isinstance(self.content, Piece) else None

    @property
    def is_padding(self) -> bool:
        return isinstance(self.content, Probe) and self.content.padding_bytes > 0

    @property
    def is_sounding(self) -> bool:
        return isinstance(self.content, Probe) and not self.content.padding_bytes


@dataclass(frozen=True)
class Delivery:
    packet: SentPacket
    # On the receiver's clock.
    arrived_at: float

    @property
    def transit_s(self) -> float:
        """The one-way delay plus the offset between the clocks."""
        return self.arrived_at - self.packet.sent_at


@dataclass
class News:
    # Nothing had been heard for a while, so what was lost fell to an outage.
    ends_silence: bool = False
    delivered: list[Delivery] = field(default_factory=list)
    lost: list[SentPacket] = field(default_factory=list)


class Flight:
    def __init__(self) -> None:
        self.next_sequence = 0
        self.bytes = 0
        # How long after a later packet an earlier one has lately come.
        self.reorder_s = 0.0
        self._flying: dict[int, SentPacket] = {}
        # Packets that a later one has overtaken, and when it arrived.
        self._missing: dict[int, tuple[SentPacket, float]] = {}
        self._given_up: dict[int, float] = {}
        self._heard_at = 0.0

    @property
    def oldest_sent_at(self) -> float:
        return next(iter(self._flying.values())).sent_at if self._flying else math.inf

    def bytes_sent_before(self, time: float) -> int:
        older = takewhile(lambda packet: packet.sent_at < time, self._flying.values())
        return sum(packet.wire_bytes for packet in older)

    def add(self, packet: SentPacket) -> None:
        self._flying[packet.sequence] = packet
        self.next_sequence = packet.sequence + 1
        self.bytes += packet.wire_bytes

    def hear(self, feedback: Feedback, ends_silence: bool) -> News:
        end = feedback.first_sequence + len(feedback.arrivals)
        if end > self.next_sequence:
            raise MalformedError("the feedback tells of packets that were never sent")
        arrivals = {
            n: at for n, at in enumerate(feedback.arrivals, feedback.first_sequence) if at is not None
        }
        self.reorder_s *= 0.5 ** (max(feedback.sent_at - self._heard_at, 0) / REORDER_HALF_LIFE_S)
        self._heard_at = feedback.sent_at

        news = News(ends_silence)
        self._welcome_latecomers(arrivals, news)
        # For each packet, the first arrival of any sent after it.
        later = (math.inf if at is None else at for at in reversed(feedback.arrivals))
        overtaken = list(accumulate(later, min, initial=feedback.sent_at))[::-1]
        for sequence in list(takewhile(lambda number: number < end, self._flying)):
            packet = self._flying.pop(sequence)
            self.bytes -= packet.wire_bytes
            overtaken_at = overtaken[max(sequence + 1 - feedback.first_sequence, 0)]
            if sequence in arrivals:
                news.delivered.append(Delivery(packet, arrivals[sequence]))
                self._note_lateness(arrivals[sequence] - overtaken_at)
            else:
                self._missing[sequence] = packet, overtaken_at
        self._give_up(feedback.sent_at, news)
        return news

    def _welcome_latecomers(self, arrivals: dict[int, float], news: News) -> None:
        for sequence in sorted(arrivals.keys() & self._missing.keys()):
            packet, overtaken_at = self._missing.pop(sequence)
            news.delivered.append(Delivery(packet, arrivals[sequence]))
            self._note_lateness(arrivals[sequence] - overtaken_at)
        for sequence in arrivals.keys() & self._given_up.keys():
            self._note_lateness(arrivals[sequence] - self._given_up.pop(sequence))

    def _give_up(self, now: float, news: News) -> None:
        self._given_up = {number: at for number, at in self._given_up.items() if now - at < LATECOMER_S}
        for sequence, (packet, overtaken_at) in list(self._missing.items()):
            if now - overtaken_at >= self.reorder_s:
                del self._missing[sequence]
                self._given_up[sequence] = overtaken_at
                news.lost.append(packet)

    def _note_lateness(self, late_s: float) -> None:
        self.reorder_s = min(max(self.reorder_s, REORDER_MARGIN * late_s), MAX_REORDER_S)
