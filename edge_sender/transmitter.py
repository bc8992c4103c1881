"""The packet half of a sender, with no sockets and no clock: it paces, limits the flight and probes."""

import math

from edge_sender.congestion.estimator import Estimator
from edge_sender.congestion.flight import Flight, SentPacket
from edge_sender.congestion.path import Path
from edge_sender.gating.gate import FULL_PACKET_BYTES
from edge_sender.gating.pacer import Outgoing, Pacer
from protocol.feedback import FEEDBACK_DELAY_S, Feedback
from protocol.packets import Piece, Probe, pack_packet, wire_bytes

WINDOW_SLACK_S = 0.15
PROBE_INTERVAL_S = (0.1, 0.5)
KEEPALIVE_S = 1.0


class Transmitter:
    def __init__(self, now: float) -> None:
        self.path = Path()
        self.flight = Flight()
        self.estimator = Estimator(self.path)
        self.pacer = Pacer()
        self.heard_at = now
        self._sent_at = now

    @property
    def is_blocked(self) -> bool:
        allowed_s = self._answer_s + WINDOW_SLACK_S
        return self.flight.bytes >= self.estimator.rate * allowed_s + FULL_PACKET_BYTES

    @property
    def is_drained(self) -> bool:
        return not (self.flight.bytes or self.pacer.bytes)

    @property
    def wake_at(self) -> float:
        return min(self._probe_at, math.inf if self.is_blocked else self.pacer.due_at)

    def backlog(self, now: float) -> float:
        overdue = self.flight.bytes_sent_before(now - self._answer_s)
        return max(overdue - FULL_PACKET_BYTES, 0) + self.pacer.bytes

    def silence_s(self, now: float) -> float:
        """How long an answer has been overdue."""
        asked_at = self.flight.oldest_sent_at
        return 0.0 if asked_at is None else max(now - max(asked_at + self._answer_s, self.heard_at), 0.0)

    def hear(self, feedback: Feedback, now: float) -> list[SentPacket]:
        """Gives the packets that are now known to be lost."""
        news = self.flight.hear(feedback)
        self.heard_at = now
        self.path.update(feedback, news, now)
        self.estimator.update(news, now)
        return news.lost

    def packets(self, now: float) -> list[bytes]:
        messages = []
        while self.pacer.due_at <= now and not self.is_blocked:
            messages.append(self._send(self.pacer.take(self.estimator.pacing_rate, now), now))
        if self._probe_at <= now:
            messages.append(self._send(Outgoing(Probe(), idle=True), now))
        return messages

    @property
    def _answer_s(self) -> float:
        """How soon a packet is heard of when all is well."""
        return self.path.base_round_trip_s + FEEDBACK_DELAY_S + self.estimator.tolerated_s

    @property
    def _probe_at(self) -> float:
        asked_at = self.flight.oldest_sent_at
        if asked_at is None:
            return self._sent_at + KEEPALIVE_S
        shortest_s, longest_s = PROBE_INTERVAL_S
        interval_s = max(
            shortest_s, 4 * wire_bytes(4) / self.estimator.rate, self.silence_s(self._sent_at) / 40
        )
        return max(self._sent_at, self.heard_at, asked_at + self._answer_s) + min(interval_s, longest_s)

    def _send(self, outgoing: Outgoing, now: float) -> bytes:
        sequence, content = self.flight.next_sequence, outgoing.content
        message = pack_packet(sequence, content)
        piece = content if isinstance(content, Piece) else None
        self.flight.add(
            SentPacket(sequence, now, wire_bytes(len(message)), piece, outgoing.in_train, outgoing.idle)
        )
        self._sent_at = now
        return message
