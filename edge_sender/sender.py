"""One connection's sending end, with no sockets and no clock. Asyncio drives it, and so does the simulator.

For each camera frame call `plan`, encode as it says, and call `send`. Hand feedback to `receive`.
After each of these, and at `wake_at`, put `packets` on the wire.
"""

import math
from contextlib import suppress
from dataclasses import replace

from edge_sender.cpu.restriction import UNRESTRICTED, Restriction
from edge_sender.gating.gate import Gate
from edge_sender.gating.ladder import Ladder, Prefer
from edge_sender.gating.protection import Protection
from edge_sender.gating.references import References
from edge_sender.plan import Plan, SentFrame
from edge_sender.scaling import Size, rung_within
from edge_sender.transmitter import Transmitter
from frame_codecs.interface import CodedFrame
from protocol import slices
from protocol.errors import MalformedError
from protocol.feedback import Feedback
from protocol.frame_header import FrameHeader, Reference, Report
from protocol.packets import MAX_FRAGMENTS, MAX_PAYLOAD_BYTES

# A still scene is said to be still this often: every half second, whatever jitter the camera has.
REPEAT_INTERVAL_S = 0.48
REPORT_INTERVAL_S = 0.45
USUAL_HEADER_BYTES = 30
LONGEST_FRAME_BYTES = (MAX_FRAGMENTS - 1) * MAX_PAYLOAD_BYTES


class Sender:
    def __init__(
        self, now: float, *, predict: bool = True, prefer: Prefer = Prefer.MOTION, one_ahead: bool = False
    ) -> None:
        """An encoder that is `one_ahead` has room for only one frame besides its reference."""
        # In wire bytes a second. It may be changed at any time.
        self.rate_limit = math.inf
        self.transmitter = Transmitter(now)
        self._predict, self._one_ahead = predict, one_ahead
        self._gate = Gate()
        self._ladder = Ladder(prefer)
        self._references = References()
        self._began_at = now
        self._newest_feedback_at = self._reported_at = -math.inf
        self._offered_frames = 0
        self._refresh_is_due = False
        self._last: SentFrame | None = None
        # The frame whose picture the receiver was last told to show.
        self._showing_id = 0

    @property
    def wake_at(self) -> float:
        return self.transmitter.wake_at

    def plan(
        self, captured_at: float, source_size: Size, now: float, restriction: Restriction = UNRESTRICTED
    ) -> Plan | None:
        """None if the link has no room for this frame. `restriction` is what the processor requires."""
        self._offered_frames += 1
        self._drop_stale(now)
        link, protection = self.transmitter, self._protection()
        least_cost = self._least_cost(protection)
        budget = self._gate.budget(captured_at, link.spent_bytes, self._rate, link.backlog(now), least_cost)
        if budget is None:
            return None
        coded_rate = self._rate * self._ladder.least_frame_bytes / least_cost
        top_rung = rung_within(source_size, restriction.max_area_px)
        self._ladder.adapt(source_size, top_rung, coded_rate, 1 / self._gate.interval_s, now)
        # Not sooner: a frame that was being encoded meanwhile would carry the old ones on.
        if self._refresh_is_due:
            self._refresh_is_due = False
            self._references.pass_over()
        predict_from = self._references.choose(lossy=protection.repair_span > 0, now=now)
        return Plan(
            captured_at,
            self._ladder.size_for(source_size, top_rung),
            _coded_bytes_within(budget, protection),
            predict_from,
            protection,
            keeps=self._predict and not (self._one_ahead and self._references.has_newer_than(predict_from)),
            effort=restriction.effort,
        )

    def send(self, plan: Plan, coded: CodedFrame, now: float) -> SentFrame | None:
        """None if the frame turned out not to be worth sending."""
        most_needed_bytes = plan.budget_bytes if coded.could_be_smaller else math.inf
        self._ladder.note_frame(plan.budget_bytes, min(len(coded.data), most_needed_bytes))
        reference = plan.predict_from.reference if plan.predict_from and coded.predicted else None
        k = 0 if coded.unchanged and reference else self._first_k(coded, plan.protection, now)
        data = coded.first(k)
        if len(data) > LONGEST_FRAME_BYTES or (not k and not self._repeat_is_due(plan, reference)):
            return None

        frame_id = self._last.id + 1 if self._last else 1
        header = FrameHeader(
            captured_ms=max(round(1000 * (plan.captured_at - self._began_at)), 0),
            size=plan.size,
            channel_ends=coded.channel_ends[:k],
            reference=reference,
            keep=self._references.to_keep(),
            report=self._report(frame_id, now),
        ).pack(frame_id)
        protection = plan.protection if k else replace(plan.protection, repair_span=0)
        if coded.cell_bytes:
            pieces = protection.slice_pieces(frame_id, slices.cut(header, data, k, coded.cell_bytes))
        else:
            pieces = protection.pieces(frame_id, header + data, len(header) + coded.channel_ends[0])
        cost = self.transmitter.queue(pieces, self._gate.slot_s, now)
        if k and plan.keeps and not coded.cell_bytes:
            self._references.add(Reference(frame_id, k), coded.state_after)
        self._showing_id = reference.frame_id if reference and not k else frame_id
        estimate_bps = 8 * self.transmitter.estimator.rate
        self._last = SentFrame(frame_id, plan.captured_at, plan.size, k, len(data), cost, estimate_bps)
        return self._last

    def refresh(self) -> None:
        """Code the next frame alone."""
        self._refresh_is_due = True

    def receive(self, message: bytes, now: float) -> None:
        with suppress(MalformedError):
            feedback = Feedback.parse(message)
            if feedback.sent_at >= self._newest_feedback_at:
                self._hear(feedback, now)

    def packets(self, now: float) -> list[bytes]:
        self._drop_stale(now)
        return self.transmitter.packets(now)

    @property
    def _rate(self) -> float:
        return min(self.transmitter.estimator.rate, self.rate_limit)

    def _least_cost(self, protection: Protection) -> float:
        return protection.cost(self._ladder.least_frame_bytes + USUAL_HEADER_BYTES)

    def _first_k(self, coded: CodedFrame, protection: Protection, now: float) -> int:
        limit = self._gate.limit(self._rate, self.transmitter.backlog(now), self._least_cost(protection))
        return max(coded.channels_within(_coded_bytes_within(limit, protection)), 1)

    def _hear(self, feedback: Feedback, now: float) -> None:
        lost = self.transmitter.hear(feedback, now)
        self._newest_feedback_at = feedback.sent_at
        # How long the picture freezes when a frame that others lean on goes wrong.
        spoils_s = self.transmitter.path.round_trip_s + self._gate.interval_s / 2
        self._references.hear(feedback, spoils_s, now)
        for packet in reversed(lost):
            piece = packet.piece
            if not piece or piece.covers or piece.frame_id <= feedback.settled_id:
                continue
            if not (self._protection().resends and self.transmitter.resend(packet, now)):
                self._references.doubt(piece.frame_id, spoils_s, now)

    def _protection(self) -> Protection:
        link = self.transmitter
        round_trip_s = link.path.base_round_trip_s + link.estimator.usual_queue_s
        return Protection.suited_to(link.path.loss, round_trip_s, link.flight.reorder_s)

    def _repeat_is_due(self, plan: Plan, reference: Reference | None) -> bool:
        if not self._last or not reference or reference.frame_id != self._showing_id:
            return True
        return plan.captured_at - self._last.captured_at >= REPEAT_INTERVAL_S

    def _drop_stale(self, now: float) -> None:
        for piece in self.transmitter.drop_stale(now):
            self._references.doubt(piece.frame_id, 0.0, now)

    def _report(self, frame_id: int, now: float) -> Report | None:
        path = self.transmitter.path
        if not path.is_measured or now - self._reported_at < REPORT_INTERVAL_S:
            return None
        self._reported_at = now
        return Report(
            estimate_kbps=round(8 * self.transmitter.estimator.rate / 1000),
            round_trip_ms=round(1000 * path.round_trip_s),
            skipped_frames=self._offered_frames - frame_id,
            clock_offset_ms=round(1000 * (path.clock_offset_s + self._began_at)),
        )


def _coded_bytes_within(wire_bytes: float, protection: Protection) -> int:
    return min(protection.body_bytes_within(wire_bytes) - USUAL_HEADER_BYTES, LONGEST_FRAME_BYTES)
