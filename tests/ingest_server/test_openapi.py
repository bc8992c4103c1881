"""docs/openapi.yaml, held to the route table and to what a real server answers."""

from fnmatch import fnmatch
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from ingest_server.access.folder import TokenFolder
from ingest_server.web.guard import right_needed
from tests.frame_codecs.vision.models import lamp_finder
from tests.ingest_server.rig import TOKEN, flat, next_event, running
from tests.waiting import until

SPEC = yaml.safe_load((Path(__file__).parents[2] / "docs/openapi.yaml").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in SPEC["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}


def resolved(part):
    if "$ref" not in part:
        return part
    *_, section, name = part["$ref"].split("/")
    return SPEC["components"][section][name]


def closed(schema):
    """The file leaves room for later fields. Here, one that it does not name is a fault."""
    inner = {"properties": {key: closed(each) for key, each in schema.get("properties", {}).items()}}
    if "items" in schema:
        inner["items"] = closed(schema["items"])
    return schema | inner | {"unevaluatedProperties": False}


def check(value, schema):
    if isinstance(schema, str):
        schema = {"$ref": f"#/components/schemas/{schema}"}
    Draft202012Validator(closed(schema) | {"components": SPEC["components"]}).validate(value)


async def check_response(response, described):
    ((media_type, content),) = described["content"].items()
    assert fnmatch(response.content_type, media_type)
    if "schema" in content:
        check(await response.json(), content["schema"])
    named = described.get("headers", {})
    own = {name for name in response.headers if name.startswith(("X-Picture", "X-Next"))}
    assert {name for name in named if named[name].get("required")} <= own <= named.keys()


def example_address(path, node):
    parameters = map(resolved, SPEC["paths"][path].get("parameters", ()))
    return path.format(**{each["name"]: each["example"] for each in parameters} | {"address": node})


def test_it_is_valid_openapi():
    validate(SPEC)


async def test_it_has_just_the_servers_routes_with_their_rights(nodes):
    (node,) = await nodes.start("a")
    routes = node.server.app.router.routes()
    assert {key: operation.get("x-right") for key, operation in OPERATIONS.items()} == {
        (route.method, route.resource.canonical): right_needed(route)
        for route in routes
        if route.method != "HEAD" and not route.resource.canonical.startswith("/between-nodes/")
    }


@pytest.mark.parametrize("is_node", [False, True], ids=["alone", "in a cluster"])
async def test_every_operation_answers_as_it_is_described(tmp_path, redis, is_node):
    settings = {"record": True, "data": tmp_path, "redis": redis.url if is_node else None}
    async with running(TokenFolder(tmp_path), token=TOKEN, **settings) as rig:
        camera = await rig.camera("porch")
        await until(lambda: camera.show(flat(50)) or rig.server.archive.catalog.streams)
        await until(lambda: rig.streams["porch"].history.samples)
        for (method, path), operation in OPERATIONS.items():
            if path.startswith("/api/nodes") and not is_node:
                continue
            responses, address = operation["responses"], example_address(path, rig.server.directory.node)
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            sent = await rig.unconnected_camera("mjpeg").offer() if "publish" in path else body.get("example")
            if body:
                check(sent, body["schema"])
            if (success := min(responses)) != "101":
                async with rig.http.request(method, address, json=sent) as response:
                    assert response.status == int(success), address
                    await check_response(response, resolved(responses[success]))
            if "x-right" in operation:
                response = await rig.client().request(method, address)
                await check_response(response, resolved(responses.get("401") or responses["default"]))


async def test_messages_on_routes_that_stay_open_are_as_described(tmp_path):
    async with running(detect=[lamp_finder(tmp_path / "lamps.onnx")]) as rig:
        camera = await rig.camera()
        events = await rig.http.get("/api/streams/cam/events")
        async with rig.http.ws_connect("/api/streams/cam/live.ws") as socket:
            await socket.send_str("next")
            camera.show(flat(250))
            check(await socket.receive_json(), "PictureFacts")
            await socket.receive_bytes()
            await socket.send_str("detections")
            check(await socket.receive_json(), "Reports")
        for kind, schema in {
            "status": "Status",
            "frame": "FrameEvent",
            "detections": "DetectionsEvent",
        }.items():
            check(await next_event(events, kind), schema)
