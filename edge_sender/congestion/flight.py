"""The ledger of packets sent and not yet heard of, and what each feedback says about them."""

from dataclasses import dataclass, field
from itertools import takewhile

from protocol.errors import MalformedError
from protocol.feedback import Feedback
from protocol.packets import Piece

# A packet that was missing is looked out for this long, in case it was only out of order.
LATECOMER_S = 1.0
MAX_REORDER_S = 0.15
REORDER_HALF_LIFE_S = 20.0


@dataclass(frozen=True)
class SentPacket:
    sequence: int
    sent_at: float
    wire_bytes: int
    # None for a probe.
    piece: Piece | None = None
    # It was waiting when the one before it left, so the gap between their arrivals measures the link.
    in_train: bool = False
    # The source had far less to say than the link was thought to carry.
    idle: bool = False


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
    def oldest_sent_at(self) -> float | None:
        return next((packet.sent_at for packet in self._flying.values()), None)

    def bytes_sent_before(self, time: float) -> int:
        older = takewhile(lambda packet: packet.sent_at < time, self._flying.values())
        return sum(packet.wire_bytes for packet in older)

    def add(self, packet: SentPacket) -> None:
        self._flying[packet.sequence] = packet
        self.next_sequence = packet.sequence + 1
        self.bytes += packet.wire_bytes

    def hear(self, feedback: Feedback) -> News:
        end = feedback.first_sequence + len(feedback.arrivals)
        if end > self.next_sequence:
            raise MalformedError("the feedback tells of packets that were never sent")
        arrivals = {
            n: at for n, at in enumerate(feedback.arrivals, feedback.first_sequence) if at is not None
        }
        self.reorder_s *= 0.5 ** (max(feedback.sent_at - self._heard_at, 0) / REORDER_HALF_LIFE_S)
        self._heard_at = feedback.sent_at

        news = News()
        self._welcome_latecomers(arrivals, news)
        for sequence in list(takewhile(lambda number: number < end, self._flying)):
            packet = self._flying.pop(sequence)
            self.bytes -= packet.wire_bytes
            overtaken_at = min((at for n, at in arrivals.items() if n > sequence), default=feedback.sent_at)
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
        self.reorder_s = min(max(self.reorder_s, 1.25 * late_s), MAX_REORDER_S)
