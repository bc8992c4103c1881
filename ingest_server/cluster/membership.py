"""The shared directory: twice a second a node writes what it holds to Redis, and reads what the others do."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from zlib import crc32

from pydantic import ValidationError

from ingest_server.cluster.hub import HOLDINGS, NODES, Hub
from ingest_server.cluster.nodes import Holdings, Node, NodeState, Pulse, home_of
from ingest_server.cluster.own_node import OwnNode

log = logging.getLogger(__name__)

BEAT_S = 0.5
# A beat at the node that has news, and one at the node that hears it, with one to spare.
NEWS_SPREADS_S = 3 * BEAT_S
LOST_AFTER_S = 3.0
# For so long a node that has gone is listed, and those of its cameras that have not come back elsewhere.
GONE_KEPT_S = 600.0


async def read_pulses(hub: Hub) -> tuple[list[Pulse], float]:
    """With Redis's time. Raises HubError."""
    reading = hub.redis.pipeline()
    reading.hvals(NODES)
    reading.time()
    async with hub.asking():
        texts, (seconds, microseconds) = await reading.execute()
    pulses = []
    for text in texts:
        with suppress(ValidationError):
            pulses.append(Pulse.model_validate_json(text))
    return pulses, seconds + microseconds / 1e6


def is_lost(pulse: Pulse, now_s: float) -> bool:
    return pulse.state is not NodeState.STOPPED and now_s - pulse.time_s > LOST_AFTER_S


class Membership:
    """While Redis is away, what was last heard stands."""

    def __init__(self, hub: Hub, own: OwnNode) -> None:
        self.own = own
        # This one too, as of the last beat, in order of address.
        self.nodes: list[Node] = []
        # Each is called after every beat, whether or not Redis answered.
        self.followers: list[Callable[[], None]] = []
        self._hub = hub
        self._others: dict[str, Node] = {}
        self._in_touch_since_s = math.inf
        self._calls: dict[asyncio.Timeout, str] = {}

    def elsewhere(self, name: str) -> Node | None:
        """The node that has the stream, unless that is this one."""
        home = home_of(name, self.nodes)
        return home if home and home.address != self.own.address else None

    @asynccontextmanager
    async def unless_lost(self, node: Node) -> AsyncIterator[None]:
        """Raises TimeoutError when it is: a machine that dies closes no connection."""
        async with asyncio.timeout(None) as deadline:
            self._calls[deadline] = node.address
            try:
                yield
            finally:
                del self._calls[deadline]

    async def beat(self) -> None:
        """Raises HubError."""
        try:
            await self._hear()
            await self.say()
        except BaseException:
            self._in_touch_since_s = math.inf
            raise
        finally:
            self.settle()

    def settle(self) -> None:
        """Brings `nodes` up to date with this one, and has the followers act on them."""
        self.nodes = sorted((self.own.describe(), *self._others.values()), key=lambda node: node.address)
        for follow in self.followers:
            follow()

    async def say(self) -> None:
        """Raises HubError."""
        me = self.own.describe()
        holdings = me.holdings.model_dump_json()
        me.pulse.holdings_crc = crc32(holdings.encode())
        writing = self._hub.redis.pipeline()
        writing.hset(HOLDINGS, me.address, holdings)
        writing.hset(NODES, me.address, me.pulse.model_dump_json())
        async with self._hub.asking():
            await writing.execute()

    async def _hear(self) -> None:
        asked_at_s = time.monotonic()
        pulses, now_s = await read_pulses(self._hub)
        self.own.set_clock(now_s, asked_at_s, time.monotonic())
        self._in_touch_since_s = min(self._in_touch_since_s, now_s)
        heard = [Node(pulse) for pulse in pulses if pulse.address != self.own.address]
        await self._fill_in_holdings(heard)
        for node in (self._others | {node.address: node for node in heard}).values():
            self._take_in(node, now_s)
        await self._forget_long_gone(now_s)

    async def _fill_in_holdings(self, heard: list[Node]) -> None:
        changed = []
        for node in heard:
            known = self._others.get(node.address)
            if known and known.pulse.holdings_crc == node.pulse.holdings_crc:
                node.holdings = known.holdings
            else:
                changed.append(node)
        if changed:
            async with self._hub.asking():
                texts = await self._hub.redis.hmget(HOLDINGS, [node.address for node in changed])
            for node, text in zip(changed, texts, strict=True):
                with suppress(ValidationError):
                    node.holdings = Holdings.model_validate_json(text or "{}")

    def _take_in(self, node: Node, now_s: float) -> None:
        known = self._others.get(node.address)
        state_before = known and known.pulse.state
        # After an outage of Redis every node is overdue, and each is given the time to speak again.
        is_excused = known and known.serves and now_s - self._in_touch_since_s < LOST_AFTER_S
        if is_lost(node.pulse, now_s) and not is_excused:
            node.pulse.state = NodeState.LOST
        self._others[node.address] = node
        if node.pulse.state is not state_before and (known or node.serves):
            level = logging.WARNING if node.pulse.state is NodeState.LOST else logging.INFO
            log.log(level, "the node %s is %s", node.address, node.pulse.state)
        if node.pulse.state is NodeState.LOST:
            for deadline, address in self._calls.items():
                if address == node.address and not deadline.expired():
                    deadline.reschedule(0)

    async def _forget_long_gone(self, now_s: float) -> None:
        for address, node in list(self._others.items()):
            if not node.serves and now_s - node.pulse.time_s > GONE_KEPT_S:
                del self._others[address]
                async with self._hub.asking():
                    await self._hub.redis.hdel(HOLDINGS, address)
                    await self._hub.redis.hdel(NODES, address)
