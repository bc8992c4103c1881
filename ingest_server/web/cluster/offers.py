"""A sender's offer goes to the node that should have the camera, wherever the proxy brought it."""

from http import HTTPStatus

from aiohttp import web

from ingest_server.cluster.calling import UnansweredError
from ingest_server.web.cluster.asking import CLUSTER, as_response, ask
from ingest_server.web.guard import Handler
from protocol.errors import RefusedError
from protocol.signalling import check_stream_name

MOST_TRIES = 3
# An answer may wait for STUN and TURN servers.
_ANSWER_S = 10.0
# The node is full or being drained, lacks the model, or has yet to hear of the token.
_NOT_HERE = (HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.UNPROCESSABLE_ENTITY, HTTPStatus.UNAUTHORIZED)


async def place(request: web.Request, _: Handler) -> web.Response:
    places = await request.app[CLUSTER].placing.choose(check_stream_name(request.match_info["name"]))
    refusals = []
    for node in places[:MOST_TRIES]:
        try:
            reply = await ask(request, node, within_s=_ANSWER_S)
        except UnansweredError:
            continue
        if reply.status not in _NOT_HERE:
            return as_response(reply)
        refusals.append(reply)
    if not refusals:
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, "no node takes cameras; see `firstk node list`")
    # A passing refusal first, as a new sender gives up at any other.
    return as_response(max(refusals, key=lambda reply: reply.status))
