"""What a node says of itself, and what follows from it: whose a name is, and where a camera should go.

It has no sockets and no clock. Times are Redis's, as the nodes' own clocks may differ. A field that is not
known is ignored, so that releases can be mixed during an upgrade.
"""

import random
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from pydantic import BaseModel

from ingest_server.history import Sample
from ingest_server.status import Status


class NodeState(StrEnum):
    UP = "up"
    # It serves, but takes no camera, and is handing over those that it has.
    DRAINING = "draining"
    STOPPED = "stopped"
    # It has gone silent without a word. Only the others say this of it.
    LOST = "lost"


class Pulse(BaseModel):
    """Small, as every node reads every other's at each beat."""

    # HOST:PORT, which is its name too.
    address: str
    # What the others present to it.
    key: str
    state: NodeState
    time_s: float
    # Streams that have a sender, and those of them from which frames come.
    streams: int
    live_streams: int
    max_streams: int
    viewers: int
    # Its holdings are read only when this changes.
    holdings_crc: int = 0

    @property
    def serves(self) -> bool:
        return self.state in (NodeState.UP, NodeState.DRAINING)

    def describe(self) -> dict[str, object]:
        return self.model_dump(exclude={"key", "time_s", "holdings_crc"})


class Claim(BaseModel):
    """A node has a stream of this name."""

    # 0 if no sender has got through yet.
    connected_at_s: float
    is_connected: bool
    # An offer was answered, and no media has followed.
    is_awaited: bool
    codec: str
    model: str
    channel_count: int


class Holdings(BaseModel):
    claims: dict[str, Claim] = {}
    recorded: frozenset[str] = frozenset()


@dataclass
class Node:
    pulse: Pulse
    holdings: Holdings = field(default_factory=Holdings)

    @property
    def address(self) -> str:
        return self.pulse.address

    @property
    def serves(self) -> bool:
        return self.pulse.serves

    def offline_status(self, name: str) -> dict[str, object]:
        """Of one of its streams, for when it cannot be asked."""
        claim = self.holdings.claims[name]
        return Status(name, claim.codec, claim.model, claim.channel_count, self.address).to_json(Sample())


def home_of(name: str, nodes: Iterable[Node]) -> Node | None:
    """A name is with the node that has its sender, or if several have one, or none, with the latest."""

    def rank(node: Node) -> tuple[bool, float, str]:
        claim = node.holdings.claims[name]
        return node.serves and claim.is_connected, claim.connected_at_s, node.address

    return max((node for node in nodes if name in node.holdings.claims), key=rank, default=None)


def places_for(name: str, nodes: Collection[Node], just_placed: Mapping[str, str]) -> list[Node]:
    """Best first. `just_placed` is where cameras went, by name, so lately that nodes may not have said so."""
    claims = {node.address: node.holdings.claims for node in nodes}
    uncounted = Counter(
        at for other, at in just_placed.items() if other != name and other not in claims.get(at, ())
    )

    def rank(node: Node) -> tuple[bool, float, float, float]:
        claim, pulse = node.holdings.claims.get(name), node.pulse
        return (
            # Or a node whose UDP is blocked, being the emptiest, would draw every new camera.
            bool(claim and claim.is_awaited),
            # A camera that comes back finds its history and recordings where it left them.
            -claim.connected_at_s if claim else 0,
            (pulse.streams + uncounted[node.address]) / pulse.max_streams,
            random.random(),
        )

    return sorted((node for node in nodes if node.pulse.state is NodeState.UP), key=rank)
