"""Which of the server's handlers a cluster stands in for, and the routes that it adds."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from ingest_server.cluster.cluster import Cluster
from ingest_server.cluster.metrics import ClusterCollector
from ingest_server.cluster.segments import SEGMENT_ROUTE, SEGMENTS_ROUTE
from ingest_server.cluster.vetting import Vetting
from ingest_server.web import admin, api, live, publishing
from ingest_server.web import recordings as own_recordings
from ingest_server.web.cluster import nodes, offers, recordings, streams, tokens
from ingest_server.web.cluster.asking import CLUSTER
from ingest_server.web.guard import Handler
from ingest_server.web.keys import GUARD, METRICS

# Each is given the request, and the handler that answers for this node alone.
STAND_INS: dict[Handler, Callable[[web.Request, Handler], Awaitable[web.StreamResponse]]] = {
    publishing.publish: offers.place,
    api.list_streams: streams.list_streams,
    api.describe_stream: streams.describe_stream,
    api.snapshot: streams.at_home,
    admin.describe_adjustment: streams.at_home,
    admin.adjust: streams.at_home,
    live.mjpeg: streams.watch,
    live.websocket: streams.watch,
    live.events: streams.follow_events,
    own_recordings.list_recordings: recordings.list_recordings,
    own_recordings.describe_recording: recordings.describe_recording,
    own_recordings.picture: recordings.picture,
    own_recordings.export: recordings.export,
    admin.list_tokens: tokens.among_all,
    admin.create_token: tokens.among_all,
    admin.revoke_token: tokens.revoke_among_all,
}

ROUTES = [
    web.get("/api/nodes", nodes.list_nodes),
    web.put("/api/nodes/{address}", nodes.set_draining),
    web.get(SEGMENTS_ROUTE, recordings.list_segments),
    web.get(SEGMENT_ROUTE, recordings.read_segment),
]


def add_cluster(app: web.Application, cluster: Cluster) -> None:
    guard = app[GUARD]
    guard.sites.node_key = cluster.membership.own.key
    guard.callers.revoked_elsewhere = cluster.token_log.ever_revoked
    guard.vet = Vetting(cluster.tokens, guard.callers.own).vet
    app[CLUSTER] = cluster
    app[METRICS].register(ClusterCollector(cluster.hub, cluster.membership, cluster.mirrors))
    app.add_routes(ROUTES)
    app.middlewares.append(_for_all_nodes)


@web.middleware
async def _for_all_nodes(request: web.Request, handler: Handler) -> web.StreamResponse:
    own_handler = request.match_info.handler
    # Another node is answered for this one alone, so no request goes round in circles.
    if request.app[GUARD].sites.is_from_node(request):
        if own_handler is publishing.publish:
            nodes.refuse_if_draining(request)
    elif stand_in := STAND_INS.get(own_handler):
        return await stand_in(request, handler)
    return await handler(request)
