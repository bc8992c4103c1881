"""Joins the CPU adapter to a live stream: it times frames, restricts the source, logs and reports."""

import asyncio
import logging
import math
import time

from edge_sender.cpu.adapter import CpuAdapter
from edge_sender.cpu.first_estimate import MAX_AREA_WITHOUT_ESTIMATE_PX, estimate_encode_s_per_px
from edge_sender.cpu.restriction import UNRESTRICTED, Restriction
from edge_sender.cpu.usage import FrameTiming
from edge_sender.gating.ladder import Prefer
from edge_sender.scaling import Size
from edge_sender.sources import Source, TimedFrame
from frame_codecs.interface import Codec
from frame_codecs.registry import CODECS_THAT_OBEY_EFFORT, CODECS_WITH_FIXED_INPUT
from protocol.control import CpuReport
from protocol.peer import Peer

log = logging.getLogger(__name__)

# A report costs a packet each way, so a new encode time is sent only this often, and only if it has changed
# by this share. Both are from tuning.
REPORT_INTERVAL_S, REPORT_CHANGE_SHARE = 5.0, 0.1


class CpuMonitor:
    def __init__(self, codec: Codec, prefer: Prefer, source: Source | None, *, adapts: bool) -> None:
        self._codec, self._source = codec, source
        self._adapts = adapts and codec.name not in CODECS_WITH_FIXED_INPUT
        self._adapter = CpuAdapter(
            prefer, adapts=self._adapts, obeys_effort=codec.name in CODECS_THAT_OBEY_EFFORT
        )
        self._encoded_at = self._reported_at = -math.inf
        # The largest picture whose cost is known well enough, from an estimate or from its frames.
        self._known_area_px = 0
        self._logged: tuple[bool, float] = (False, math.inf)
        self._reported: tuple[Peer, CpuReport] | None = None

    async def restriction_for(self, frame: TimedFrame) -> Restriction:
        """It waits for a first estimate if the picture is large, and much larger than any before it."""
        area_px = math.prod(frame.full_size)
        is_unknown = area_px > max(MAX_AREA_WITHOUT_ESTIMATE_PX, 2 * self._known_area_px)
        self._known_area_px = max(self._known_area_px, area_px)
        if self._adapts and is_unknown:
            s_per_px = await asyncio.to_thread(estimate_encode_s_per_px, self._codec, frame.picture)
            self._adapter.on_first_estimate(s_per_px, frame.full_size, frame.interval_s)
            self._apply(frame.full_size)
        return self._adapter.restriction

    def on_frame_encoded(self, frame: TimedFrame, coded_size: Size) -> None:
        now = time.monotonic()
        encode_s = now - max(frame.ready_at, self._encoded_at)
        self._encoded_at = now
        timing = FrameTiming(frame.interval_s, frame.source_s, encode_s, math.prod(coded_size))
        self._adapter.on_frame_encoded(timing, frame.full_size, now)
        self._apply(frame.full_size)

    def report_to(self, peer: Peer) -> None:
        """Tell the server, unless it already knows."""
        if not (usage := self._adapter.usage):
            return
        now, report = (
            time.monotonic(),
            CpuReport(round(1000 * usage.timing.encode_s, 1), self._adapter.is_limited),
        )
        if self._reported:
            last_peer, last = self._reported
            has_moved = not math.isclose(report.encode_ms, last.encode_ms, rel_tol=REPORT_CHANGE_SHARE)
            is_due = has_moved and now - self._reported_at >= REPORT_INTERVAL_S
            if peer is last_peer and report.limited == last.limited and not is_due:
                return
        peer.tell(report)
        self._reported, self._reported_at = (peer, report), now

    def _apply(self, full_size: Size) -> None:
        restriction = self._adapter.restriction
        if self._source:
            self._source.max_area_px = restriction.max_area_px
        # A change of effort alone is hard to see, and gets no line of its own.
        state = self._adapter.is_limited, restriction.max_area_px
        if state != self._logged:
            self._logged = state
            log.info("%s", self._describe(restriction, full_size))

    def _describe(self, restriction: Restriction, full_size: Size) -> str:
        full, size = ("{}x{}".format(*each) for each in (full_size, restriction.size_for(full_size)))
        if not self._adapter.is_limited:
            return f"the processor keeps up again; encoding {full}"
        if size != full:
            return f"the processor cannot keep up with {full}; encoding {size}"
        remedy = "skipping frames" if restriction == UNRESTRICTED else "encoding with less effort"
        return f"the processor cannot keep up with {full}; {remedy}"
