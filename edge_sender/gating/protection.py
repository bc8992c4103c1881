"""How a frame is guarded against loss: by resending if the round trip is short, and else by repair."""

from dataclasses import dataclass, replace
from typing import Self

from edge_sender.congestion.path import Path
from protocol.fragments import parity, split
from protocol.packets import MAX_PATIENCE_MS, MAX_PAYLOAD_BYTES, Piece, wire_bytes

# A resent fragment makes its frame a round trip late.
LONGEST_RESEND_ROUND_TRIP_S = 0.09
# The share of frames that may go unshown for want of their first channel.
BEARABLE_FRAME_LOSS = 0.018
# A repair covers at most this many fragments. Those after them hold only fine detail, and go bare.
LONGEST_REPAIR = 8
# Below this, cutting a fragment in two costs more in headers than it saves in repair.
SHORTEST_FRAGMENT_BYTES = 300
PIECE_COST_BYTES = wire_bytes(10)


@dataclass(frozen=True)
class Protection:
    resends: bool = False
    patience_s: float = 0.0
    # How many fragments one repair covers, or 0 for no repair.
    repair_span: int = 0

    @classmethod
    def suited_to(cls, path: Path, reorder_s: float) -> Self:
        resends = path.base_round_trip_s + 2 * path.jitter_s < LONGEST_RESEND_ROUND_TRIP_S
        patience_s = reorder_s + resends * (reorder_s + 1.5 * path.round_trip_s + 0.03)
        # Losses come in runs, so a second try fails far more often than the first.
        loss = path.loss / 3 if resends else path.loss
        # A fragment is beyond repair when one more of the span is lost with it.
        span = int(BEARABLE_FRAME_LOSS / loss**2) if loss > BEARABLE_FRAME_LOSS else 0
        return cls(resends, patience_s, min(max(span, loss > BEARABLE_FRAME_LOSS), LONGEST_REPAIR))

    def body_bytes_within(self, wire_budget: float) -> int:
        """The longest frame, with its header, whose pieces cost no more than this."""
        pieces = max(-int(-wire_budget // (MAX_PAYLOAD_BYTES + PIECE_COST_BYTES)), 1)
        if not self.repair_span:
            return int(wire_budget - pieces * PIECE_COST_BYTES)
        halves = self.repair_span > 1 and wire_budget >= 3 * (SHORTEST_FRAGMENT_BYTES + PIECE_COST_BYTES)
        pieces = max(pieces, 3 if halves else 2)
        return int((pieces - 1) * (wire_budget / pieces - PIECE_COST_BYTES))

    def pieces(self, frame_id: int, body: bytes, first_channel_end: int, at_least: int = 1) -> list[Piece]:
        """The frame's fragments in order, each repair straight after those that it covers."""
        halves = self.repair_span > 1 and len(body) >= 2 * SHORTEST_FRAGMENT_BYTES
        fragments = split(body, max(-(-len(body) // MAX_PAYLOAD_BYTES), 2 if halves else 1, at_least))
        patience_ms = min(round(1000 * self.patience_s), MAX_PATIENCE_MS)
        span = self.repair_span or len(fragments)
        pieces = []
        for start in range(0, len(fragments), span):
            group = fragments[start : start + span]
            pieces += [
                Piece(frame_id, index, len(fragments), patience_ms, fragment)
                for index, fragment in enumerate(group, start)
            ]
            if self.repair_span and start * len(fragments[0]) < first_channel_end:
                pieces.append(Piece(frame_id, start, len(fragments), patience_ms, parity(group), len(group)))
        return [*pieces[:-1], replace(pieces[-1], last=True)]
