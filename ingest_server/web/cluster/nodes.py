"""The routes that list the nodes and drain one."""

import logging
from http import HTTPStatus

from aiohttp import web
from pydantic import BaseModel

from ingest_server.access.rights import Right
from ingest_server.cluster.nodes import NodeState
from ingest_server.web.admin import who
from ingest_server.web.bodies import read_body
from ingest_server.web.cluster.asking import CLUSTER, as_response, ask
from ingest_server.web.guard import needs
from ingest_server.web.keys import GUARD
from protocol.errors import RefusedError

log = logging.getLogger(__name__)


class _Wish(BaseModel, extra="forbid", strict=True):
    draining: bool


@needs(Right.VIEW)
async def list_nodes(request: web.Request) -> web.Response:
    nodes = request.app[CLUSTER].membership.nodes
    return web.json_response({"nodes": [node.pulse.describe() for node in nodes]})


@needs(Right.ADMIN)
async def set_draining(request: web.Request) -> web.Response:
    membership, address = request.app[CLUSTER].membership, request.match_info["address"]
    wish, others = await read_body(request, _Wish), {node.address: node for node in membership.nodes}
    others.pop(membership.own.address, None)
    if address in others and not request.app[GUARD].sites.is_from_node(request):
        return as_response(await ask(request, others[address]))
    if address != membership.own.address:
        raise RefusedError(HTTPStatus.NOT_FOUND, f"there is no node {address!r}; /api/nodes lists them")
    if wish.draining and not any(node.pulse.state is NodeState.UP for node in others.values()):
        raise RefusedError(
            HTTPStatus.CONFLICT, f"no other node would take the cameras of {address}; start or resume one"
        )
    membership.own.state = NodeState.DRAINING if wish.draining else NodeState.UP
    log.info("%s %s this node", who(request), "drains" if wish.draining else "resumes")
    membership.settle()
    return web.json_response(membership.own.describe().pulse.describe())


def refuse_if_draining(request: web.Request) -> None:
    own = request.app[CLUSTER].membership.own
    if own.state is not NodeState.UP:
        raise RefusedError(
            HTTPStatus.SERVICE_UNAVAILABLE, f"the node {own.address} is being drained; offer again"
        )
