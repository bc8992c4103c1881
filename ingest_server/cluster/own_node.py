"""This server, described as the other nodes know it."""

import secrets
import time

from ingest_server.cluster.nodes import Claim, Holdings, Node, NodeState, Pulse
from ingest_server.directory import Directory
from ingest_server.recording.catalog import Catalog
from ingest_server.status import StreamState
from ingest_server.stream import Stream
from ingest_server.web.seats import Seats

# A correction changes every claim, and all nodes then read them again.
CLOCK_TOLERANCE_S = 0.1


class OwnNode:
    def __init__(self, directory: Directory, catalog: Catalog, seats: Seats) -> None:
        self.key = secrets.token_hex()
        self.state = NodeState.UP
        self._directory, self._catalog, self._seats = directory, catalog, seats
        self._redis_less_monotonic_s = 0.0

    @property
    def address(self) -> str:
        return self._directory.node or ""

    @property
    def now_s(self) -> float:
        """By Redis's clock."""
        return time.monotonic() + self._redis_less_monotonic_s

    def set_clock(self, redis_s: float, asked_at_s: float, answered_at_s: float) -> None:
        least_s, most_s = redis_s - answered_at_s, redis_s - asked_at_s
        if not least_s - CLOCK_TOLERANCE_S <= self._redis_less_monotonic_s <= most_s + CLOCK_TOLERANCE_S:
            self._redis_less_monotonic_s = (least_s + most_s) / 2

    def describe(self) -> Node:
        streams, publishers = self._directory.streams, self._directory.publishers
        awaited = {publisher.stream for publisher in publishers if publisher.is_half_open}
        pulse = Pulse(
            address=self.address,
            key=self.key,
            state=self.state,
            time_s=self.now_s,
            streams=len({publisher.stream for publisher in publishers}),
            live_streams=sum(stream.state is StreamState.LIVE for stream in streams.values()),
            max_streams=self._directory.settings.max_streams,
            viewers=self._seats.taken,
        )
        claims = {name: self._claim_to(stream, stream in awaited) for name, stream in streams.items()}
        return Node(pulse, Holdings(claims=claims, recorded=frozenset(self._catalog.streams)))

    def _claim_to(self, stream: Stream, is_awaited: bool) -> Claim:
        since_s = stream.connected_at_s
        return Claim(
            connected_at_s=0 if since_s is None else round(since_s + self._redis_less_monotonic_s, 3),
            is_connected=stream.name in self._directory.holders,
            is_awaited=is_awaited,
            codec=stream.offer.codec,
            model=stream.offer.model_id,
            channel_count=stream.offer.channel_count,
        )
