"""The stack's Prometheus files and dashboard, against promtool and a real Prometheus."""

import json
import re
import subprocess
from functools import partial
from pathlib import Path

import pytest
import yaml
from aiohttp.test_utils import unused_port
from yarl import URL

from ingest_server.access.folder import TokenFolder
from tests import needs
from tests.deploy.files import DEPLOY, ROOT, copy_with
from tests.e2e.processes import SMALL
from tests.frame_codecs.vision.models import light_meter
from tests.ingest_server.rig import TOKEN, running
from tests.waiting import until

CONFIG, ALERTS = DEPLOY / "prometheus/prometheus.yml", DEPLOY / "prometheus/alerts.yml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/firstk.json").read_text())


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", "config", "--syntax-only", CONFIG),
        ("check", "config", "--syntax-only", DEPLOY / "cluster/prometheus.yml"),
        ("check", "rules", "--lint-fatal", ALERTS),
        ("test", "rules", Path(__file__).with_name("alerts_test.yml")),
    ],
    ids=["config", "cluster", "rules", "alerts"],
)
def test_promtool_finds_no_fault(arguments):
    checked = subprocess.run([needs.tool("promtool"), *arguments], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_an_alert_leads_to_the_section_that_names_it(rule):
    page, anchor = rule["annotations"]["runbook"].split("#")
    sections = (ROOT / page).read_text().split("\n## ")
    by_anchor = {section.splitlines()[0].lower().replace(" ", "-"): section for section in sections}
    assert f"`{rule['alert']}`" in by_anchor[anchor]


def test_the_dashboard_reads_the_source_that_is_provisioned():
    (source,) = yaml.safe_load((DEPLOY / "grafana/datasources/prometheus.yml").read_text())["datasources"]
    for reader in DASHBOARD["panels"] + DASHBOARD["templating"]["list"]:
        assert reader["datasource"] == {"type": source["type"], "uid": source["uid"]}
    scrape_interval = yaml.safe_load(CONFIG.read_text())["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == scrape_interval


def queries():
    """Those of the dashboard, as Grafana would send them, and every series that an alert reads."""
    (variable,) = DASHBOARD["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    yield f'count by ({label}) ({metric}{{{label}="porch"}})'
    for panel in DASHBOARD["panels"]:
        for target in panel["targets"]:
            query = target["expr"].replace("$stream", variable["allValue"]).replace("$__rate_interval", "20s")
            # A fallback would hide a misspelt name.
            yield from {query, query.removesuffix(" or vector(0)")}
    for rule in RULES:
        yield from re.findall(r"\b(?:firstk_\w+|up)(?:\{.*?\})?", rule["expr"])


async def test_every_query_finds_figures_of_a_real_stream(start, http, redis, tmp_path):
    (tmp_path / "token").write_text(TOKEN)
    models = {"detect": [light_meter(tmp_path / "meter.onnx")], "mqtt": f"mqtt://127.0.0.1:{unused_port()}"}
    settings = {"data": tmp_path, "token": TOKEN, "record": True, "redis": redis.url}
    async with running(TokenFolder(tmp_path), **settings, **models) as rig:
        changes = {
            "ingest:8080": URL(rig.server.url).authority,
            "/secrets/prometheus": tmp_path,
            "scrape_interval: 5s": "scrape_interval: 1s",
            "evaluation_interval: 15s": "evaluation_interval: 1s",
        }
        config = copy_with(CONFIG, tmp_path, changes)
        copy_with(ALERTS, tmp_path, {"for: 5m": "for: 0m"})
        address = f"127.0.0.1:{unused_port()}"
        options = (f"--config.file={config}", "--storage.tsdb.path=tsdb", f"--web.listen-address={address}")
        prometheus = await start(*options, program=(needs.tool("prometheus"),))
        await start("send", "scene", *SMALL, "--to", rig.server.url, "--name", "porch", FIRSTK_TOKEN=TOKEN)
        await rig.camera("silent")
        await until(lambda: "porch" in rig.streams)
        await prometheus.says("ready to receive")

        async def finds(query):
            async with http.get(f"http://{address}/api/v1/query", params={"query": query}) as response:
                assert response.ok, await response.text()
                series = (await response.json())["data"]["result"]
            return [each["metric"] for each in series if each["value"][1] != "NaN"]

        async with rig.http.get("/api/streams/porch/live.mjpg"):
            for query in queries():
                print(query)
                await until(partial(finds, query))
            assert await finds('ALERTS{alertname="CameraDown", alertstate="firing", stream="silent"}')
