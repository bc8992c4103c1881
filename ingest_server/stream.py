"""One named stream as viewers know it. It outlives connections, so they watch on through a break."""

import time
from collections.abc import Callable, Sequence

from frame_codecs.interface import Decoder
from ingest_server.audience import Audience
from ingest_server.catching_up import CatchUp
from ingest_server.histograms import histogram
from ingest_server.history import History
from ingest_server.models.lookout import Lookout
from ingest_server.models.roster import Roster
from ingest_server.models.watcher import Report
from ingest_server.notifying.notifier import Notifier
from ingest_server.parsing import DecodedFrame, Drop
from ingest_server.status import Status, StreamState
from ingest_server.workers import Workers
from protocol.control import Adjustment, CpuReport
from protocol.received import ReceiverStats
from protocol.signalling import Offer

STALE_AFTER_S = 2.0
STATUS_INTERVAL_S = 1.0
# A frame's time is the sender's word, and must still make a date.
MAX_CLAIMED_AGE_S = 3600.0
DELAY_BUCKETS_S = (0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2.5, 5, 10)
WORK_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1)


class Stream:
    def __init__(
        self,
        name: str,
        offer: Offer,
        audience: Audience,
        workers: Workers,
        roster: Roster,
        notifiers: Sequence[Notifier],
        node: str | None,
    ) -> None:
        self.name, self.offer, self.node = name, offer, node
        self.stats = ReceiverStats()
        self.drops = dict.fromkeys(Drop, 0)
        self.connections_made = 0
        self.delays = histogram(DELAY_BUCKETS_S)
        self.parse_times = histogram(WORK_BUCKETS_S)
        self.render_times = histogram(WORK_BUCKETS_S)
        self.history = History(time.monotonic())
        self.pictures, self.events, self.reports = audience.pictures, audience.events, audience.reports
        self.lookout = Lookout(name, roster, self._report)
        self._notifiers = notifiers
        self._catch_up = CatchUp(workers)
        self.pictures.on_rendered = self.render_times.observe
        self.pictures.on_damaged = lambda: self.count(Drop.DAMAGED)
        self.pictures.prepare = self._catch_up.run
        self.newest: DecodedFrame | None = None
        self.connected_at_s: float | None = None
        self.offline_since_s: float | None = None
        self.offline_reason: str | None = None
        # Its sender was asked to. It has left before this node hears where to, and is not offline for that.
        self.is_moving = False
        # Another node has the name, and it is that one's status that viewers here should hear.
        self.is_elsewhere = False
        # None until an admin, or a sender that remembers one, says.
        self.adjustment: Adjustment | None = None
        # None unless a connected sender has reported. A board never does, and nor does an old sender.
        self.cpu_report: CpuReport | None = None
        self._status_due_s = 0.0

    @property
    def age_s(self) -> float | None:
        """Since the newest frame came."""
        return time.monotonic() - self.newest.decoded_at_s if self.newest else None

    @property
    def state(self) -> StreamState:
        is_fresh = (age_s := self.age_s) is not None and age_s <= STALE_AFTER_S
        if self.offline_since_s is not None and not (self.is_moving and is_fresh):
            return StreamState.OFFLINE
        if age_s is None:
            return StreamState.CONNECTING
        return StreamState.LIVE if is_fresh else StreamState.STALE

    def connect(self, offer: Offer, decoder: Decoder, ask_for_refresh: Callable[[], None]) -> None:
        self.lookout.connect(decoder)
        self.reports.keep_only(self.lookout.watchers)
        self._catch_up.ask_for_refresh = ask_for_refresh
        self.offer = offer
        self.offline_since_s = self.offline_reason = None
        self.connected_at_s, self.is_moving = time.monotonic(), False
        self.connections_made += 1

    def disconnect(self) -> None:
        self._catch_up.ask_for_refresh = None
        self.offline_since_s = time.monotonic()
        self.cpu_report = None

    def close(self) -> None:
        self.lookout.close()

    def show(self, decoded: DecodedFrame) -> None:
        self.newest = decoded
        self._catch_up.note(decoded.state)
        frame, origin = decoded.frame, decoded.origin
        channels = {"k": origin.k, "channels_sent": origin.k_sent, "channel_count": self.offer.channel_count}
        time_s = round(time.time() - min(max(time.monotonic() - frame.captured_at, 0), MAX_CLAIMED_AGE_S), 3)
        self.pictures.offer(
            decoded.render, id=frame.id, time_s=time_s, pixels=self.lookout.has_pixels, **channels
        )
        self.lookout.show(decoded, time_s)

        delay_s = None if frame.delay_s is None else decoded.decoded_at_s - frame.captured_at
        if delay_s is not None:
            self.delays.observe(delay_s)
        self.history.note_frame(origin.k, delay_s)
        about = {"id": frame.id, "bytes": len(frame.data), "repeats": frame.repeats, **channels}
        self.events.publish("frame", about | {"delay_ms": delay_s and round(1000 * delay_s, 1)})
        if decoded.finding:
            self.events.publish(decoded.finding.kind, {"id": frame.id, **decoded.finding.fields})

    def count(self, drop: Drop) -> None:
        self.drops[drop] += 1

    def sample(self) -> None:
        now_s = time.monotonic()
        self.history.sample(self.stats, now_s, time.time())
        if now_s >= self._status_due_s and not self.is_elsewhere:
            self._status_due_s = now_s + STATUS_INTERVAL_S
            self.events.publish("status", self.status())

    def status(self) -> dict[str, object]:
        width, height = self.newest.origin.size if self.newest else (None, None)
        age_s = self.age_s
        return Status(
            self.name,
            self.offer.codec,
            self.offer.model_id,
            self.offer.channel_count,
            self.node,
            state=self.state,
            age_s=age_s and round(age_s, 3),
            width=width,
            height=height,
            viewers=self.pictures.viewers,
            pixels=self.lookout.has_pixels,
            models=tuple(self.lookout.watchers),
            encode_ms=self.cpu_report.encode_ms if self.cpu_report else None,
            cpu_limited=self.cpu_report.limited if self.cpu_report else None,
        ).to_json(self.history.latest)

    def _report(self, report: Report) -> None:
        self.events.publish("detections", report)
        self.reports.note(report)
        for notifier in self._notifiers:
            notifier.tell(report)
