"""The table of routes, and what every response has in common."""

from aiohttp import web

from ingest_server.directory import Directory
from ingest_server.metrics import metrics_registry
from ingest_server.notifying.notifier import NotifierCollector
from ingest_server.settings import ServerSettings
from ingest_server.web import admin, api, keys, live, pages, publishing, session
from ingest_server.web.bodies import MAX_BODY_BYTES, read_whole_body
from ingest_server.web.errors import errors_as_json
from ingest_server.web.guard import Guard
from ingest_server.web.seats import Seats
from protocol.signalling import PUBLISH_ROUTE

COMMON_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": pages.CONTENT_POLICY,
    "X-Content-Type-Options": "nosniff",
}

# Each handler declares the right that it needs, with `guard.needs`.
ROUTES = [
    web.get("/", pages.page),
    web.get("/static/{path:.+}", pages.static_file),
    web.get("/healthz", api.health),
    web.get("/metrics", api.metrics),
    web.get("/api/session", session.describe),
    web.post("/api/session", session.sign_in),
    web.delete("/api/session", session.sign_out),
    web.get("/api/tokens", admin.list_tokens),
    web.post("/api/tokens", admin.create_token),
    web.delete("/api/tokens/{name}", admin.revoke_token),
    web.get("/api/streams", api.list_streams),
    web.get("/api/streams/{name}", api.describe_stream),
    web.get("/api/streams/{name}/sender", admin.describe_adjustment),
    web.put("/api/streams/{name}/sender", admin.adjust),
    web.post(PUBLISH_ROUTE, publishing.publish),
    web.get("/api/streams/{name}/snapshot.jpg", api.snapshot),
    web.get("/api/streams/{name}/live.mjpg", live.mjpeg, allow_head=False),
    web.get("/api/streams/{name}/live.ws", live.websocket, allow_head=False),
    web.get("/api/streams/{name}/events", live.events, allow_head=False),
]


def make_app(settings: ServerSettings, directory: Directory, guard: Guard) -> web.Application:
    middlewares = [errors_as_json, guard.middleware, read_whole_body]
    app = web.Application(middlewares=middlewares, client_max_size=MAX_BODY_BYTES)
    app[keys.SETTINGS] = settings
    app[keys.DIRECTORY] = directory
    app[keys.GUARD] = guard
    app[keys.METRICS] = metrics_registry(directory.streams)
    app[keys.METRICS].register(directory.refusals)
    app[keys.METRICS].register(NotifierCollector(directory.notifiers))
    app[keys.SEATS] = Seats(settings.max_viewers)
    app[keys.EXTRAS] = []
    app.add_routes(ROUTES)
    app.on_response_prepare.append(_add_common_headers)
    # By then the port is closed, so no sender can slip in behind the goodbyes.
    app.on_shutdown.append(lambda _: directory.close())
    return app


async def _add_common_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in COMMON_HEADERS.items():
        response.headers.setdefault(name, value)
