"""One WebRTC connection, the same at both ends: an unreliable media channel and a reliable control one."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription

from protocol import aiortc_adapter
from protocol.control import (
    Adjustment,
    Control,
    CpuReport,
    Goodbye,
    MessageLimit,
    Move,
    Refresh,
    pack_control,
    parse_control,
)
from protocol.errors import MalformedError
from protocol.network import Network

# The time that a goodbye is given to leave.
GOODBYE_S = 0.05


class Peer:
    def __init__(
        self, network: Network, on_message: Callable[[bytes], None], on_malformed: Callable[[], None]
    ) -> None:
        self.opened = asyncio.Event()
        self.closed = asyncio.Event()
        # What the other end said as it left, if it did.
        self.goodbye: Goodbye | None = None
        self.is_asked_to_move = False
        self.on_refresh: Callable[[], None] = lambda: None
        self.on_advice: Callable[[Adjustment | MessageLimit], None] = lambda message: None
        self.on_cpu_report: Callable[[CpuReport], None] = lambda report: None
        # On both channels, sound or not.
        self.received_messages = 0
        self._on_message = on_message
        self._on_malformed = on_malformed

        # The adapter asks the network's ICE servers itself. Left unsaid, aiortc would name a public one.
        self._connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
        self._media = self._connection.createDataChannel(
            "media", negotiated=True, id=0, ordered=False, maxRetransmits=0
        )
        self._control = self._connection.createDataChannel("control", negotiated=True, id=1)
        self._ice = self._media.transport.transport.transport
        aiortc_adapter.mend_sctp(self._media.transport)
        aiortc_adapter.mend_ice(self._ice, network)

        self._media.on("open", self.opened.set)
        self._media.on("close", self.closed.set)
        self._media.on("message", self._receive_media)
        self._control.on("message", self._receive_control)
        self._connection.on("connectionstatechange", self._notice_failure)

    @property
    def carried_bytes(self) -> int:
        return aiortc_adapter.carried_bytes(self._ice)

    async def describe(self) -> str:
        """The SDP of an offer; or of the answer, once an offer is accepted."""
        await self._connection.setLocalDescription()
        return self._connection.localDescription.sdp

    async def accept(self, sdp: str) -> None:
        """Take the other end's offer, or its answer to ours."""
        kind = "answer" if self._connection.localDescription else "offer"
        sections = [line.split()[0] for line in sdp.splitlines() if line.startswith("m=")]
        # Any other section would get a transport of its own, with none of the mends.
        if sections != ["m=application"]:
            raise MalformedError(f"the {kind}'s SDP must describe data channels and nothing else")
        try:
            await self._connection.setRemoteDescription(RTCSessionDescription(sdp, kind))
        except Exception as error:  # aiortc's parser fails in whatever way the text leads it to.
            raise MalformedError(f"the {kind}'s SDP cannot be read") from error

    def send(self, message: bytes) -> None:
        if self._media.readyState == "open":
            self._media.send(message)

    def tell(self, message: Control) -> None:
        if self._control.readyState == "open":
            self._control.send(pack_control(message))

    async def close(self, goodbye: Goodbye | None = None) -> None:
        try:
            if goodbye and self._control.readyState == "open" and not self.closed.is_set():
                self.tell(goodbye)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.closed.wait(), GOODBYE_S)
        finally:
            self.closed.set()
            await asyncio.shield(self._connection.close())

    def _receive_media(self, message: bytes | str) -> None:
        self.received_messages += 1
        if isinstance(message, bytes):
            self._on_message(message)
        else:
            self._on_malformed()

    def _receive_control(self, message: bytes | str) -> None:
        self.received_messages += 1
        try:
            parsed = parse_control(message.encode() if isinstance(message, str) else message)
        except MalformedError:
            self._on_malformed()
            return
        if isinstance(parsed, Refresh):
            self.on_refresh()
        elif isinstance(parsed, Goodbye):
            self.goodbye = parsed
            self.closed.set()
        elif isinstance(parsed, Move):
            self.is_asked_to_move = True
        elif isinstance(parsed, CpuReport):
            self.on_cpu_report(parsed)
        elif parsed:
            self.on_advice(parsed)

    def _notice_failure(self) -> None:
        if self._connection.connectionState in ("failed", "closed"):
            self.closed.set()
