"""The ways of carrying video that a replay can run. Each runs both of its ends, on loopback."""

from collections.abc import AsyncIterator
from typing import Protocol

from edge_sender.sources import Frame
from firstk.replay.recording import Recording
from netem_profiles.relay import Relay
from protocol.network import Network

LOOPBACK = Network(("127.0.0.1",))


class Contender(Protocol):
    @property
    def name(self) -> str: ...

    async def carry(self, frames: AsyncIterator[Frame], relay: Relay, recording: Recording) -> None:
        """Connect through the relay, and only then ask for frames. Runs until it is cancelled."""
