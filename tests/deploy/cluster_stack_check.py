"""Of `make stack-check`: the cluster's compose file, followed through its life."""

import json
from pathlib import Path

import pytest

from tests.deploy.containers import BUILD_TIMEOUT_S
from tests.deploy.files import CLUSTER_FILE, STACK_FILE
from tests.deploy.project import Project
from tests.deploy.stack_check import SERVER, STAND_INS, URL, internet, new_token, picture_size  # noqa: F401
from tests.e2e.processes import FIRSTK, SMALL
from tests.waiting import until

NODES = ("ingest", "ingest-2", "ingest-3")
SERVICES = ("secrets", "redis", *NODES, "balancer", "sender", "prometheus")

pytestmark = pytest.mark.timeout(BUILD_TIMEOUT_S)


@pytest.fixture(scope="module")
def stack(internet, tmp_path_factory):  # noqa: F811
    files = (STACK_FILE, CLUSTER_FILE, STAND_INS, Path(__file__).with_name("cluster-stand-ins.yml"))
    with Project(internet.host(SERVER), tmp_path_factory.mktemp("cluster"), *files) as stack:
        stack.build(*SERVICES)
        stack.up(*SERVICES)
        yield stack


def cameras_by_node(stack):
    listed = json.loads(stack.run_in("ingest", "firstk", "node", "list", "--json"))["nodes"]
    return {
        node["address"].partition(":")[0]: node["live_streams"] for node in listed if node["state"] == "up"
    }


async def test_the_demo_is_live_and_every_node_is_monitored(stack, picture_size):  # noqa: F811
    assert await picture_size("demo") == (480, 270)
    await until(lambda: cameras_by_node(stack).keys() == {*NODES})
    for service in ("redis", "balancer", *NODES):
        await until(lambda service=service: stack.is_healthy(service))
        assert stack.run_in(service, "id", "-u") != "0"
    query = ("promtool", "query", "instant", "http://127.0.0.1:9090", "sum(firstk_cluster_redis_up) == 3")
    assert await until(lambda: "=> 3" in stack.run_in("prometheus", *query))


async def test_a_camera_behind_a_nat_reaches_whichever_node_has_it(internet, stack, picture_size, start):  # noqa: F811
    stack.compose("stop", "sender")
    _, host = internet.site("198.51.100.30", "192.168.1.2")
    send = ("send", "scene", *SMALL, "--to", URL, "--name", "far")
    sender = await start(
        *send, program=(*host.enter, *FIRSTK), FIRSTK_TOKEN=new_token(stack, "far", "--publish", "far")
    )
    assert await picture_size("far") == (192, 108)

    (first,) = await until(lambda: [node for node, count in cameras_by_node(stack).items() if count])
    assert "can be stopped" in stack.run_in("ingest", "firstk", "node", "drain", first)
    stack.restart(first)
    await until(lambda: cameras_by_node(stack).get(first) == 0)
    assert await picture_size("far")

    (second,) = (node for node, count in cameras_by_node(stack).items() if count)
    stack.restart("redis")
    stack.kill(second)
    await sender.says(r"(?s)gone silent.*sending 'far'")
    assert await picture_size("far")
