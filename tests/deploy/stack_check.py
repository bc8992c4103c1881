"""`make stack-check`: builds the image, and runs the compose files on the hosts of a make-believe internet.

The tests follow one stack through its life, in order.
"""

import json
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests import needs
from tests.deploy.containers import BUILD_TIMEOUT_S
from tests.deploy.files import CAMERA_FILE, CLUSTER_FILE, INGEST_FILE, ROOT, STACK_FILE, copy_with
from tests.deploy.hosts import Internet
from tests.deploy.project import Project
from tests.e2e.processes import FIRSTK, SMALL
from tests.ingest_server.rig import pixels
from tests.waiting import until

SERVER = "198.51.100.10"
URL = f"http://{SERVER}:8080"
STAND_INS = Path(__file__).with_name("stand-ins.yml")
SERVICES = ("secrets", "ingest", "sender", "prometheus")
ALL_SERVICES = {*SERVICES, "grafana", "netem", "proxy"}
PROXY_AUTHORITY = "/secrets/proxy/caddy/pki/authorities/local/root.crt"
CLIP, CLIP_SIZE = "data/clips/foreman.mp4", (352, 288)

pytestmark = pytest.mark.timeout(BUILD_TIMEOUT_S)


@pytest.fixture(scope="module")
def internet():
    with Internet() as internet:
        yield internet


@pytest.fixture(scope="module")
def stack(internet, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    with Project(internet.host(SERVER), folder, STACK_FILE, STAND_INS) as stack:
        stack.build(*SERVICES, "netem", "proxy")
        stack.up(*SERVICES)
        yield stack


@pytest.fixture(scope="module")
def picture_size(internet, stack):
    """Of a stream, once it is live, to a viewer on another host."""
    token = new_token(stack, "viewer", "--view")

    async def picture_size(name, url=URL, *options):
        stream = f"{url}/api/streams/{name}"
        await internet.core.sees_live(stream, token, *options)
        status, snapshot = internet.core.get(f"{stream}/snapshot.jpg", token, *options)
        assert status == 200, snapshot
        return pixels(snapshot).shape[1::-1]

    return picture_size


def new_token(stack, name, *right):
    return stack.run_in("ingest", "firstk", "token", "create", name, *right)


@contextmanager
def camera(stack, host, folder, name, **variables):
    """The camera's file, with an H.264 video file in place of a device."""
    # The folder is the container's /camera, and the sender there is not root.
    shutil.copyfile(needs.shared(CLIP), folder / "clip.mp4").chmod(0o644)
    folder.chmod(0o755)
    file = copy_with(CAMERA_FILE, folder, {"context: ../..": f"context: {ROOT}"})
    with Project(host, folder, file) as project:
        project.set(FIRSTK_NAME=name, FIRSTK_TOKEN=new_token(stack, name, "--publish", name), **variables)
        project.set(CAMERA_DEVICE="/dev/null", FIRSTK_SOURCE="/camera/clip.mp4", FIRSTK_LOOP=1, FIRSTK_FPS=5)
        project.build()
        project.up()
        yield project


async def is_healthy_and_not_root(stack, service):
    await until(lambda: stack.is_healthy(service))
    return stack.run_in(service, "id", "-u") != "0"


async def test_the_demo_is_live_with_nothing_set(stack, picture_size):
    assert await picture_size("demo") == (480, 270)
    assert "firstk token create" in stack.log("secrets")
    assert await is_healthy_and_not_root(stack, "ingest")
    assert stack.run_in("sender", "id", "-u") != "0"


def test_the_image_holds_the_native_core_and_no_compiler(stack):
    def files_named(*patterns):
        names = [word for pattern in patterns for word in ("-o", "-name", pattern)][1:]
        return stack.run_in("ingest", "find", "/usr", "/opt", "-type", "f", "(", *names, ")").split()

    assert len(files_named("_core.abi3.so")) == 1
    assert files_named("cc1", "*-gcc", "*-gcc-[0-9]*", "*-ld.bfd", "clang", "clang-[0-9]*", "zig") == []


@pytest.mark.parametrize(
    ("files", "services"),
    [
        ([STACK_FILE], ALL_SERVICES),
        ([STACK_FILE, CLUSTER_FILE], ALL_SERVICES | {"ingest-2", "ingest-3", "redis", "balancer"}),
        ([CAMERA_FILE], {"sender"}),
    ],
    ids=["stack", "cluster", "camera"],
)
def test_dockers_own_compose_accepts_the_files(stack, tmp_path, files, services):
    (tmp_path / "deploy").mkdir()
    copy_with(INGEST_FILE, tmp_path / "deploy", {})
    names = [copy_with(file, tmp_path, {}).name for file in files]
    (tmp_path / ".env").write_text(f"COMPOSE_FILE={':'.join(names)}")
    run = ("run", "--rm", "--network=none", f"--volume={tmp_path}:/project", "--workdir=/project")
    compose = (*run, "--user=0", "--entrypoint=docker-compose", "localhost/firstk-prometheus")
    config = stack.engine(*compose, "--profile=netem", "--profile=tls", "config", "--format=json")
    assert json.loads(config)["services"].keys() == services


def test_each_service_has_the_least_right_and_a_stranger_has_none(internet, stack):
    tokens = json.loads(stack.run_in("ingest", "firstk", "token", "list", "--json"))["tokens"]
    rights = {token["name"]: (token["right"], token["stream"]) for token in tokens}
    assert (rights["stack-demo"], rights["stack-prometheus"]) == (("publish", "demo"), ("view", None))
    assert stack.run_in("sender", "find", "/secrets", "/data", "-type", "f") == "/secrets/sender/token"
    assert internet.core.get(f"{URL}/metrics", "a-guess")[0] == 401
    assert internet.core.get(f"http://{SERVER}:9090/", "a-guess")[0] == 0


async def test_prometheus_reads_the_server_with_its_own_token(stack):
    query = ("promtool", "query", "instant", "http://127.0.0.1:9090", 'firstk_stream_up{stream="demo"} == 1')
    assert await is_healthy_and_not_root(stack, "prometheus")
    assert await until(lambda: "demo" in stack.run_in("prometheus", *query))


async def test_senders_connect_from_the_same_host_and_from_its_lan(internet, stack, picture_size, start):
    places = {"local": (stack.host, "http://localhost:8080"), "lan": (internet.host("198.51.100.20"), URL)}
    for name, (host, url) in places.items():
        send = ("send", "scene", *SMALL, "--to", url, "--name", name)
        token = new_token(stack, name, "--publish", name)
        await start(*send, program=(*host.enter, *FIRSTK), FIRSTK_TOKEN=token)
        assert await picture_size(name) == (192, 108)


async def test_the_camera_file_connects_from_behind_a_nat_and_outlives_a_crash(
    internet, stack, picture_size, tmp_path
):
    _, host = internet.site("198.51.100.30", "192.168.1.2")
    with camera(stack, host, tmp_path, "far", FIRSTK_TO=URL, FIRSTK_DAILY_CAP_MB=5000) as far:
        assert await picture_size("far") == CLIP_SIZE
        far.kill("sender")
        assert await until(lambda: far.log("sender").count("sending 'far'") >= 2)


async def test_the_netem_profile_shapes_the_sender_until_it_is_stopped(stack, picture_size):
    def is_shaped():
        return " rate " in stack.run_in("sender", "tc", "qdisc", "show", "dev", "eth0")

    stack.set(FIRSTK_LINK="3g")
    stack.up("netem", profile="netem")
    await until(is_shaped)
    assert await picture_size("demo")
    stack.compose("--profile=netem", "stop", "netem")
    assert not is_shaped()


async def test_the_tls_profile_carries_a_camera_and_a_viewer(internet, stack, picture_size, tmp_path):
    stack.set(FIRSTK_DOMAIN=SERVER)
    stack.up("proxy", profile="tls")
    assert await is_healthy_and_not_root(stack, "proxy")
    await until(lambda: "certificate obtained" in stack.log("proxy"))
    (tmp_path / "root.crt").write_text(stack.run_in("proxy", "cat", PROXY_AUTHORITY))

    _, host = internet.site("198.51.100.40", "192.168.1.2")
    settings = {"FIRSTK_TO": f"https://{SERVER}", "SSL_CERT_FILE": "/camera/root.crt"}
    with camera(stack, host, tmp_path, "private", **settings):
        trust = ("--cacert", tmp_path / "root.crt")
        assert await picture_size("private", f"https://{SERVER}", *trust) == CLIP_SIZE
        assert internet.core.get(f"http://{SERVER}/healthz", "", "--location", *trust)[0] == 200


async def test_tokens_and_recordings_outlast_the_containers(stack, picture_size):
    def recordings():
        """Each by its start, as a file's name grows when it is closed."""
        files = stack.run_in("ingest", "find", "/data", "-name", "*.fk", "-size", "+2k").split()
        return {file.partition("Z")[0] for file in files}

    def start_anew():
        stack.compose("stop", "ingest")
        assert stack.container("ingest")["State"]["ExitCode"] == 0
        stack.compose("--profile=netem", "--profile=tls", "down")
        stack.up("ingest", "sender")
        return stack.run_in("sender", "cat", "/secrets/sender/token")

    first_token = stack.run_in("sender", "cat", "/secrets/sender/token")
    stack.set(FIRSTK_RECORD="true")
    assert start_anew() == first_token
    recorded = await until(recordings)

    stack.run_in("ingest", "firstk", "token", "revoke", "stack-demo")
    assert start_anew() != first_token
    assert await picture_size("demo")
    assert recordings() >= recorded
