"""A link in real time, as a UDP relay that needs no root. Any number of connections share it."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import Self

from netem_profiles.candidates import Address, first_candidate, with_only_candidate
from netem_profiles.emulator import Emulator
from netem_profiles.link import Link

# Longer than any outage that a connection outlives.
IDLE_ROUTE_S = 300.0
OUTAGE_POLL_S = 0.05

_Delivery = tuple[Callable[[bytes], None], bytes]


class _Port(asyncio.DatagramProtocol):
    def __init__(self, on_datagram: Callable[[bytes, Address], None]) -> None:
        self._on_datagram = on_datagram

    def datagram_received(self, data: bytes, address: Address) -> None:
        self._on_datagram(data, address)


class _Lane:
    """Drives one emulator from the event loop's clock."""

    def __init__(self, emulator: Emulator[_Delivery]) -> None:
        self.emulator = emulator
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None

    def carry(self, data: bytes, deliver: Callable[[bytes], None]) -> None:
        self.emulator.send((deliver, data), len(data), self._loop.time())
        self.pump()

    def pump(self) -> None:
        for _, (deliver, data) in self.emulator.receive(self._loop.time()):
            deliver(data)
        self.stop()
        if (due := self.emulator.next_event()) != math.inf:
            self._timer = self._loop.call_at(due, self.pump)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()


class Route:
    """One sender's way to one server. The sender talks to `front`, and the server sees `back`."""

    _front: asyncio.DatagramTransport
    _back: asyncio.DatagramTransport

    def __init__(self, host: str, up: _Lane, down: _Lane, server: Address | None) -> None:
        self.sender: Address | None = None
        self.server = server
        self._host, self._up, self._down = host, up, down
        self._loop = asyncio.get_running_loop()
        self.last_used = self._loop.time()

    @property
    def front(self) -> Address:
        return self._host, self._front.get_extra_info("sockname")[1]

    @property
    def back(self) -> Address:
        return self._host, self._back.get_extra_info("sockname")[1]

    async def open(self) -> None:
        self._front = await self._listen(self._from_sender)
        self._back = await self._listen(self._from_server)

    async def rebind(self) -> None:
        stale, self._back = self._back, await self._listen(self._from_server)
        stale.close()

    def close(self) -> None:
        self._front.close()
        self._back.close()

    async def _listen(self, on_datagram: Callable[[bytes, Address], None]) -> asyncio.DatagramTransport:
        transport, _ = await self._loop.create_datagram_endpoint(lambda: _Port(on_datagram), (self._host, 0))
        return transport

    def _from_sender(self, data: bytes, address: Address) -> None:
        self.sender, self.last_used = address, self._loop.time()
        self._up.carry(data, lambda data: _send(self._back, data, self.server))

    def _from_server(self, data: bytes, _: Address) -> None:
        self._down.carry(data, lambda data: _send(self._front, data, self.sender))


def _send(transport: asyncio.DatagramTransport, data: bytes, address: Address | None) -> None:
    if address and not transport.is_closing():
        transport.sendto(data, address)


class Relay:
    """Make it inside a running event loop. Its link starts at once, on that loop's clock.

    `up` and `down` are the emulators, to read counters, conditions and capacity from.
    """

    def __init__(self, link: Link, seed: int = 0, host: str = "127.0.0.1") -> None:
        self.link = link
        self._host = host
        self._loop = asyncio.get_running_loop()
        self.up: Emulator[_Delivery] = Emulator(link.up, f"{seed} up", self._loop.time())
        self.down: Emulator[_Delivery] = Emulator(link.down, f"{seed} down", self._loop.time())
        self._lanes = _Lane(self.up), _Lane(self.down)
        self._routes: list[Route] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for lane in self._lanes:
            lane.stop()
        while self._routes:
            self._routes.pop().close()

    def switch(self, link: Link) -> float:
        """Follow another link from its beginning, keeping connections and queues. Gives the time."""
        self.link, now = link, self._loop.time()
        for lane, direction in zip(self._lanes, (link.up, link.down), strict=True):
            lane.emulator.switch(direction, now)
            lane.pump()
        return now

    async def route(self, server: Address | None = None) -> Route:
        """A new way through the link. Plain UDP sent to its `front` reaches `server`, and replies return."""
        for idle in [old for old in self._routes if self._loop.time() - old.last_used > IDLE_ROUTE_S]:
            self._routes.remove(idle)
            idle.close()
        route = Route(self._host, *self._lanes, server)
        await route.open()
        self._routes.append(route)
        return route

    async def splice(self, offer_sdp: str, exchange: Callable[[str], Awaitable[str]]) -> str:
        """Put the relay in the middle of one WebRTC connection. Call it again for each reconnection.

        `exchange` takes an offer to the server and brings back its answer. Each end learns only the
        relay's address, so nothing goes round it. Signalling takes the time that it would over this
        link, a TCP handshake and a request, and waits out an outage.
        """
        await self._round_trip()
        route = await self.route()
        route.sender = first_candidate(offer_sdp)
        await self._round_trip()
        answer_sdp = await exchange(with_only_candidate(offer_sdp, route.back))
        route.server = first_candidate(answer_sdp)
        return with_only_candidate(answer_sdp, route.front)

    async def rebind(self) -> None:
        """Give every sender a new apparent address and forget the old one, as a NAT may."""
        for route in list(self._routes):
            await route.rebind()

    async def _round_trip(self) -> None:
        for emulator in (self.up, self.down):
            while (conditions := emulator.conditions(self._loop.time())).is_outage:
                await asyncio.sleep(OUTAGE_POLL_S)
            await asyncio.sleep(conditions.delay_ms / 1000)
