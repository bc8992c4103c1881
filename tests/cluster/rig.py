"""Three `firstk serve` processes, Redis, and a proxy, all on loopback."""

import asyncio
import signal
import time
from contextlib import asynccontextmanager, suppress

import aiohttp

from tests.ingest_server.rig import bearer
from tests.redis_server import free_port
from tests.waiting import PATIENCE_S, until

SMALL_AND_SLOW = ("--size", "192x108", "--fps", "5")
NODE_COUNT = 3


class Cluster:
    def __init__(self, start, redis, folder):
        self.redis, self._start, self._folder = redis, start, folder
        self.url = f"http://127.0.0.1:{free_port()}"
        self.nodes = {f"127.0.0.1:{free_port()}": None for _ in range(NODE_COUNT)}
        self.senders, self.tokens = {}, {}

    async def firstk(self, *arguments):
        """A command beside no node: all that it is given is Redis."""
        command = await self._start(*arguments, FIRSTK_REDIS=self.redis.url)
        assert await command.exit_code() == 0, command.output
        return command.output.strip()

    async def start_node(self, address):
        port = address.partition(":")[2]
        options = ("--port", port, "--data", port, "--record", "--trusted-proxy", "127.0.0.1")
        self.nodes[address] = await self._start("serve", *options, FIRSTK_REDIS=self.redis.url)
        await self.nodes[address].says("serving at")

    async def start_proxy(self, proxy):
        await self._start(program=proxy(self._folder, self.url.removeprefix("http://"), self.nodes))
        await until(lambda: self.poll("/api/nodes"))

    async def token(self, name, right, stream=None):
        wanted = {"name": name, "right": right, "stream": stream}
        async with self.http.post("/api/tokens", json=wanted, raise_for_status=True) as made:
            self.tokens[name] = (await made.json())["token"]
        return self.tokens[name]

    async def start_camera(self, name):
        token = self.tokens.get(name) or await self.token(name, "publish", name)
        send = ("send", "scene", *SMALL_AND_SLOW, "--to", self.url, "--name", name)
        self.senders[name] = await self._start(*send, FIRSTK_TOKEN=token)

    async def get(self, path):
        """Through the proxy."""
        async with asyncio.timeout(PATIENCE_S), self.http.get(path) as response:
            assert response.ok, await response.text()
            return await (response.json() if "json" in response.content_type else response.read())

    async def poll(self, path):
        """None if it fails, as it may while a node dies."""
        with suppress(aiohttp.ClientError, TimeoutError):
            async with asyncio.timeout(5), self.http.get(path, raise_for_status=True) as response:
                return await response.json()
        return None

    async def live_at(self):
        """The node of each stream that is live."""
        streams = (await self.poll("/api/streams") or {"streams": []})["streams"]
        return {stream["name"]: stream["node"] for stream in streams if stream["state"] == "live"}

    async def all_live(self, away_from=None):
        async def places():
            await asyncio.sleep(0.05)
            live_at = await self.live_at()
            return live_at.keys() == self.senders.keys() and away_from not in live_at.values() and live_at

        return await until(places)

    async def status_at(self, address, token):
        async with aiohttp.request("GET", f"http://{address}/api/streams", headers=bearer(token)) as response:
            return response.status

    async def node_states(self):
        nodes = (await self.poll("/api/nodes") or {"nodes": []})["nodes"]
        return {node["address"]: node["state"] for node in nodes}

    async def all_up(self):
        async def are_up():
            # Twice round, so that every node says so.
            answers = [await self.node_states() for _ in range(2 * NODE_COUNT)]
            return all(states == dict.fromkeys(self.nodes, "up") for states in answers)

        await until(are_up)

    async def kill(self, address):
        await self.nodes[address].exit_code(signal.SIGKILL)


@asynccontextmanager
async def running_cluster(start, redis, folder, proxy, cameras):
    cluster = Cluster(start, redis, folder)
    await asyncio.gather(*map(cluster.start_node, cluster.nodes))
    cluster.tokens["admin"] = await cluster.firstk("token", "create", "admin", "--admin")
    async with aiohttp.ClientSession(cluster.url, headers=bearer(cluster.tokens["admin"])) as cluster.http:
        await cluster.start_proxy(proxy)
        await cluster.all_up()
        await asyncio.gather(*map(cluster.start_camera, cameras))
        await cluster.all_live()
        yield cluster


class Stopwatch:
    def __init__(self):
        self._started_s = time.monotonic()

    def report(self, what, target=""):
        """Printed, and never asserted: the time is the machine's as much as the code's."""
        print(f"\n    {what}: {time.monotonic() - self._started_s:.1f} s {target}", end="")
