"""The routes and the metrics of a real server that has everything switched on."""

from base64 import b64encode
from contextlib import AsyncExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp import web
from aiohttp.test_utils import unused_port
from prometheus_client.parser import text_string_to_metric_families

from firstk.demo.routes import add_demo_routes
from ingest_server.access.folder import TokenFolder
from ingest_server.web.guard import right_needed
from ingest_server.web.keys import EXTRAS
from protocol.control import CpuReport
from tests.frame_codecs.vision.models import lamp_finder
from tests.ingest_server.rig import TOKEN, flat, running
from tests.redis_server import RedisServer
from tests.waiting import until

# Their values are the user's own. Those of other labels are pinned too.
_OPEN_LABELS = {"stream", "model", "label"}


async def route_and_metric_lines():
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        # A setting that brings routes or metrics of its own belongs here.
        settings = {
            "token": TOKEN,
            "data": folder,
            "record": True,
            "detect": [lamp_finder(folder / "lamps.onnx")],
            "mqtt": f"mqtt://127.0.0.1:{unused_port()}",
            "webhook": f"http://127.0.0.1:{unused_port()}",
            "webhook_secret": f"whsec_{b64encode(bytes(32)).decode()}",
            "redis": stack.enter_context(RedisServer(folder)).url,
        }
        rig = await stack.enter_async_context(running(TokenFolder(folder), **settings))
        camera = await rig.camera()
        camera.peer.tell(CpuReport(encode_ms=5, limited=False))

        async def families_with_figures():
            """A metric shows its labels only once it has a figure."""
            camera.show(flat(250))
            families = list(text_string_to_metric_families((await rig.get("/metrics")).decode()))
            return all(family.samples for family in families) and families

        demo = web.Application()
        demo[EXTRAS] = []
        add_demo_routes(demo, steering=None, source=None)
        routes = [*_route_lines(rig.server.app), *_route_lines(demo)]
        return routes, list(_metric_lines(await until(families_with_figures)))


def _route_lines(app):
    for route in app.router.routes():
        if route.method != "HEAD":
            right = right_needed(route)
            yield f"{route.method} {route.resource.canonical} needs {right.value if right else 'nothing'}"


def _metric_lines(families):
    for family in families:
        for sample in family.samples:
            if family.type != "histogram" or sample.name.endswith("_count"):
                name = family.name if family.type == "histogram" else sample.name
                labels = (
                    key if key in _OPEN_LABELS else f'{key}="{value}"'
                    for key, value in sorted(sample.labels.items())
                )
                yield f"{name}{{{', '.join(labels)}}} {family.type}".replace("{}", "")
