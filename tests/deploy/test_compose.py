"""What the compose files promise, read from them. stack_check.py runs them."""

import re

import pytest
import yaml

from ingest_server.settings import ServerSettings
from tests.deploy.files import CAMERA_FILE, CLUSTER_FILE, DEPLOY, INGEST_FILE, ROOT, STACK_FILE


def services_in(file):
    services = yaml.safe_load(file.read_text().replace("!override", ""))["services"]
    return {name: (INGEST if "extends" in each else {}) | each for name, each in services.items()}


INGEST = services_in(INGEST_FILE)["ingest"]
STACK, CLUSTER, CAMERA = (
    services_in(STACK_FILE),
    services_in(CLUSTER_FILE),
    services_in(CAMERA_FILE)["sender"],
)
ADDED = {name: service for name, service in CLUSTER.items() if name not in STACK}
# The stack decides these.
FIXED_SETTINGS = {"host", "port", "data", "udp_address", "token", "token_file"}


def test_every_other_setting_of_the_server_is_passed_on():
    passed_on = {variable.partition("=")[0] for variable in STACK["ingest"]["environment"]}
    settings = ServerSettings.model_fields.keys() - FIXED_SETTINGS | {"config"}
    assert passed_on == {f"FIRSTK_{setting.upper()}" for setting in settings}


@pytest.mark.parametrize(
    ("file", "page"),
    [
        *((file, "deploy.md") for file in (STACK_FILE, INGEST_FILE, CLUSTER_FILE)),
        (CAMERA_FILE, "add-a-camera.md"),
    ],
)
def test_every_variable_has_a_default_and_is_in_the_manual(file, page):
    for name, sign in re.findall(r"\$\{(\w+)(..)", file.read_text()):
        assert sign == ":-"
        assert name in (ROOT / "docs" / page).read_text()


@pytest.mark.parametrize(
    "service", [*STACK.values(), *ADDED.values(), CAMERA], ids=[*STACK, *ADDED, "camera"]
)
def test_a_service_is_confined_and_can_be_left_running(service):
    assert service["cap_drop"] == ["ALL"]
    assert service["restart"] == ("no" if service is STACK["secrets"] else "unless-stopped")
    assert "max-size" in service["logging"]["options"]
    assert "healthcheck" in service or "ports" not in service


def test_each_node_has_its_own_address_ports_and_data_and_is_monitored():
    nodes = {name: service for name, service in CLUSTER.items() if name.startswith("ingest")}
    for name, node in nodes.items():
        ports = node["environment"]["FIRSTK_UDP_PORTS"]
        assert (node["environment"]["FIRSTK_NODE_ADDRESS"], node["ports"]) == (
            f"{name}:8080",
            [f"{ports}:{ports}/udp"],
        )
    for own in ("ports", "volumes"):
        assert len({node[own][0] for node in nodes.values()}) == len(nodes)
    (job,) = yaml.safe_load((DEPLOY / "cluster/prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"{name}:8080" for name in nodes]}]
