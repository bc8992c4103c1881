"""The relay, with real sockets on loopback."""

import asyncio
import socket
import time

import pytest

from netem_profiles.candidates import first_candidate
from netem_profiles.load import load_link
from netem_profiles.relay import Relay


@pytest.fixture
def ends():
    with socket.socket(type=socket.SOCK_DGRAM) as sender, socket.socket(type=socket.SOCK_DGRAM) as server:
        for end in (sender, server):
            end.bind(("127.0.0.1", 0))
            end.setblocking(False)
        yield sender, server


async def heard(end):
    return await asyncio.wait_for(asyncio.get_running_loop().sock_recvfrom(end, 2000), 20)


def description(end):
    lines = [f"a=candidate:{n} 1 udp 9 127.0.0.1 {end.getsockname()[1]} typ host" for n in range(2)]
    return "\r\n".join(["v=0", *lines, "a=end-of-candidates", ""])


async def test_it_carries_both_ways_no_sooner_than_the_link_allows(ends):
    sender, server = ends
    async with Relay(load_link("rate 80kbit delay 50ms")) as relay:
        route = await relay.route(server.getsockname())
        started = time.monotonic()
        sender.sendto(bytes(972), route.front)
        data, address = await heard(server)
        assert time.monotonic() - started >= 0.15
        server.sendto(b"reply", address)
        assert (data, await heard(sender)) == (bytes(972), (b"reply", route.front))
        assert (relay.up.counters.delivered_bytes, relay.down.counters.delivered_bytes) == (1000, 33)


async def test_switching_releases_what_an_outage_held(ends):
    sender, server = ends
    async with Relay(load_link("outage")) as relay:
        sender.sendto(b"held", (await relay.route(server.getsockname())).front)
        while not relay.up.queued_bytes:
            await asyncio.sleep(0.01)
        relay.switch(load_link("rate 1Mbit"))
        assert (await heard(server))[0] == b"held"


async def test_rebinding_changes_the_address_that_the_server_sees(ends):
    sender, server = ends
    async with Relay(load_link("rate 1Mbit")) as relay:
        route = await relay.route(server.getsockname())
        before = route.back
        await relay.rebind()
        sender.sendto(b"moved", route.front)
        _, after = await heard(server)
        server.sendto(b"to the old address", before)
        server.sendto(b"to the new", after)
        assert after != before
        assert (await heard(sender))[0] == b"to the new"


async def test_splicing_hides_each_end_from_the_other_and_waits_out_an_outage(ends):
    sender, server = ends
    offers = []

    async def exchange(offer):
        offers.append(offer)
        return description(server)

    started = time.monotonic()
    async with Relay(load_link("200ms outage; rate 1Mbit")) as relay:
        answer = await relay.splice(description(sender), exchange)
        assert time.monotonic() - started >= 0.2
        assert answer.count("a=candidate") == offers[0].count("a=candidate") == 1
        server.sendto(b"first", first_candidate(offers[0]))
        assert await heard(sender) == (b"first", first_candidate(answer))
        assert relay.down.counters.delivered_packets == 1
