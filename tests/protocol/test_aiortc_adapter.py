"""Each mend, over real WebRTC through the relay. With `stock` the same test shows the fault that it mends."""

import asyncio
import socket
from contextlib import AsyncExitStack

import pytest
from aioice import ice
from aiortc import RTCPeerConnection, RTCSctpTransport
from aiortc.rtcconfiguration import RTCConfiguration

from netem_profiles.link import Link
from netem_profiles.relay import Relay
from protocol import aiortc_adapter
from protocol.control import Goodbye
from protocol.errors import MalformedError, ProtocolError
from protocol.network import Network
from protocol.packets import MAX_MESSAGE_BYTES, wire_bytes
from protocol.peer import Peer
from tests.waiting import until

LOOPBACK = Network(("127.0.0.1",))
CLEAR = Link.steady(100_000)
mended_and_stock = pytest.mark.parametrize("stock", [False, True], ids=["mended", "stock"])


@pytest.fixture
async def make_peer():
    async with AsyncExitStack() as stack:

        def make(network=LOOPBACK, on_message=lambda message: None):
            peer = Peer(network, on_message, lambda: None)
            stack.push_async_callback(peer.close)
            return peer

        yield make


class Pair:
    async def connect(self, make_peer, relay):
        async def exchange(offer_sdp):
            await self.far.accept(offer_sdp)
            return await self.far.describe()

        self.relay, self.received = relay, []
        self.near, self.far = make_peer(), make_peer(on_message=self.received.append)
        await self.near.accept(await relay.splice(await self.near.describe(), exchange))
        await until(lambda: self.near.opened.is_set() and self.far.opened.is_set())
        return self

    async def send(self, count, size=MAX_MESSAGE_BYTES):
        for _ in range(count):
            self.near.send(bytes(size))
            await asyncio.sleep(0)
        await asyncio.sleep(0.01)


@pytest.fixture
async def connect(make_peer):
    async with Relay(CLEAR) as relay:
        yield lambda: Pair().connect(make_peer, relay)


def unmend(monkeypatch, stock, name):
    if stock:
        monkeypatch.delattr(aiortc_adapter._UnthrottledSctp, name)


@mended_and_stock
async def test_nothing_is_held_back_while_no_acknowledgement_comes(connect, monkeypatch, stock):
    unmend(monkeypatch, stock, "_cwnd")
    pair = await connect()
    pair.relay.switch(Link.steady(100_000, loss=1.0))
    before = pair.relay.up.counters.sent_packets
    await pair.send(30)
    if stock:
        assert pair.relay.up.counters.sent_packets - before < 10
    else:
        await until(lambda: pair.relay.up.counters.sent_packets - before >= 30)


@mended_and_stock
async def test_packets_are_not_acknowledged_one_by_one(connect, monkeypatch, stock):
    unmend(monkeypatch, stock, "_send_sack")
    pair = await connect()
    before = pair.relay.down.counters.sent_packets
    await pair.send(40)
    await until(lambda: len(pair.received) == 40)
    await asyncio.sleep(0.05)
    assert (pair.relay.down.counters.sent_packets - before > 20) == stock


@mended_and_stock
async def test_one_acknowledgement_frees_all_that_was_lost_before_it(connect, monkeypatch, stock):
    unmend(monkeypatch, stock, "_receive_sack_chunk")
    monkeypatch.setattr(aiortc_adapter, "SACK_INTERVAL_S", 0.0)
    monkeypatch.setattr(aiortc_adapter, "RETRANSMIT_AFTER_S", 600.0)
    pair = await connect()
    pair.relay.switch(Link.steady(100_000, loss=1.0))
    await pair.send(20)
    await until(lambda: pair.relay.up.counters.lost_packets >= 20)
    pair.relay.switch(CLEAR)
    await pair.send(1)
    sctp = pair.near._media.transport
    await until(lambda: not sctp._sent_queue or sctp._sent_queue[-1]._acked)
    assert len(sctp._sent_queue) == (21 if stock else 0)


async def test_a_lost_handshake_packet_is_sent_again_sooner(make_peer):
    sctp = make_peer()._media.transport
    assert sctp._rto == 1 < RTCSctpTransport(sctp.transport)._rto


@mended_and_stock
async def test_a_long_round_trip_does_not_end_the_connection(connect, monkeypatch, stock):
    monkeypatch.setattr(ice, "CONSENT_INTERVAL", 0.01)
    monkeypatch.setattr(ice, "CONSENT_FAILURES", 1)
    if stock:
        monkeypatch.delattr(aiortc_adapter._PlacedConnection, "query_consent")
    pair = await connect()
    pair.relay.switch(Link.steady(1000, round_trip_ms=1300))
    if stock:
        await until(pair.near.closed.is_set)
    else:
        await pair.send(1)
        await until(lambda: pair.received)
        assert not pair.near.closed.is_set()


@mended_and_stock
async def test_a_late_timer_raises_nothing_once_the_connection_has_gone(connect, monkeypatch, stock):
    unmend(monkeypatch, stock, "_send_chunk")
    pair = await connect()
    sctp = pair.far._media.transport
    await pair.near.close()
    await until(lambda: sctp.transport.state == "closed")
    (outcome,) = await asyncio.gather(RTCSctpTransport._send_sack(sctp), return_exceptions=True)
    assert isinstance(outcome, ConnectionError) == stock


async def test_a_message_is_one_datagram_of_the_stated_cost(connect):
    pair = await connect()
    counters, sizes = pair.relay.up.counters, (1, 2, 3, 4, MAX_MESSAGE_BYTES)
    await pair.send(1)
    await until(lambda: pair.received)
    await asyncio.sleep(0.1)
    sent_before, carried_before = counters.sent_bytes, pair.near.carried_bytes
    for size in sizes:
        await pair.send(1, size)
    await until(lambda: len(pair.received) == 1 + len(sizes))
    # A stray packet of the handshake may yet pass.
    assert (
        sum(map(wire_bytes, sizes)) <= counters.sent_bytes - sent_before < sum(map(wire_bytes, sizes)) + 200
    )
    assert pair.near.carried_bytes - carried_before >= sum(map(wire_bytes, sizes))


async def test_a_goodbye_gets_through(connect):
    pair = await connect()
    await pair.near.close(Goodbye("moving on", 30))
    await until(pair.far.closed.is_set)
    assert pair.far.goodbye == Goodbye("moving on", 30)


async def test_it_listens_only_where_it_is_told_and_names_its_public_address(make_peer):
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        network = Network(("127.0.0.1",), range(port, port + 1), public_address="127.0.0.9")
        with pytest.raises(ProtocolError, match="widen the range"):
            await make_peer(network).describe()
    lines = [
        line.split() for line in (await make_peer(network).describe()).splitlines() if "a=candidate" in line
    ]
    assert [(words[4], int(words[5])) for words in lines] == [("127.0.0.1", port), ("127.0.0.9", port)]


async def test_no_stun_server_is_asked_unless_one_is_given(make_peer):
    assert make_peer()._ice._connection.stun_server is None


async def test_an_offer_with_video_or_nonsense_is_refused(make_peer):
    other = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    other.addTransceiver("video")
    for sdp in ((await other.createOffer()).sdp, "m=application nonsense", ""):
        with pytest.raises(MalformedError):
            await make_peer().accept(sdp)
    await other.close()
