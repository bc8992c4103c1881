"""Nodes in this process, each a `Rig` with a data folder of its own."""

from contextlib import AsyncExitStack

from ingest_server.access.folder import TokenFolder
from ingest_server.web.cluster.asking import CLUSTER
from ingest_server.web.sites import NODE_KEY_HEADER
from tests.ingest_server.rig import TOKEN, running
from tests.waiting import until


class Nodes(AsyncExitStack):
    def __init__(self, redis_url, folder):
        super().__init__()
        self._redis_url, self._folder = redis_url, folder
        self._stacks = {}

    async def start(self, *names, **settings):
        """Gives them once every node knows of all."""
        rigs = []
        for name in names:
            stack, data = await self.enter_async_context(AsyncExitStack()), self._folder / name
            given = {"token": TOKEN, "redis": self._redis_url, "data": data} | settings
            rigs.append(await stack.enter_async_context(running(TokenFolder(data), **given)))
            self._stacks[rigs[-1]] = stack
        await self.agree()
        return rigs

    async def stop(self, rig):
        await self._stacks.pop(rig).aclose()

    async def agree(self):
        for rig in self._stacks:
            await until(lambda rig=rig: self._knows_all(rig))

    async def _knows_all(self, rig):
        states = await states_at(rig)
        return all(states.get(address_of(other)) in ("up", "draining") for other in self._stacks)


def address_of(rig):
    return rig.server.directory.node


async def states_at(rig):
    return {node["address"]: node["state"] for node in (await rig.get("/api/nodes"))["nodes"]}


async def drain(rig, through=None, draining=True):
    return await (through or rig).http.put(f"/api/nodes/{address_of(rig)}", json={"draining": draining})


def as_node(rig):
    """A client whose offers stay at that node, as if another had brought them."""
    http = rig.client(TOKEN)
    http.headers[NODE_KEY_HEADER] = own_node(rig).key
    return http


async def camera_at(rig, others, name="cam", codec="mjpeg"):
    """Gives it once the others have heard."""
    camera = await rig.camera(name, codec, as_node(rig))
    # A connection takes over the name with its first packet.
    camera.peer.send(b"")
    for other in others:
        await until(lambda other=other: node_of(other, name, address_of(rig)))
    return camera


async def node_of(rig, name, wanted):
    async with rig.http.get(f"/api/streams/{name}") as response:
        status = await response.json()
    return status.get("node") == wanted and status["state"] != "offline"


def own_node(rig):
    return rig.server.app[CLUSTER].membership.own
