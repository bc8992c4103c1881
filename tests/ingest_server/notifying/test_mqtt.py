"""MQTT, against a real mosquitto on loopback."""

import getpass
import json
import os
import signal
import subprocess
from contextlib import contextmanager

import pytest
from aiohttp.test_utils import unused_port
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest_server.notifying import mqtt
from tests import needs
from tests.e2e.processes import Process
from tests.ingest_server.rig import flat, grey_of, next_event, next_jpeg, running
from tests.waiting import until

USER, PASSWORD, QUOTED_PASSWORD = "firstk", "p@ss/word", "p%40ss%2Fword"


class Broker:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, unused_port(), None
        self.url = f"mqtt://{USER}:{QUOTED_PASSWORD}@127.0.0.1:{self.port}"

    async def start(self, *more_lines):
        passwords, config = self.folder / "passwords", self.folder / "mosquitto.conf"
        subprocess.run([needs.tool("mosquitto_passwd"), "-c", "-b", passwords, USER, PASSWORD], check=True)
        lines = [f"user {getpass.getuser()}", f"password_file {passwords}", f"listener {self.port} 127.0.0.1"]
        config.write_text("\n".join([*lines, *more_lines]))
        self.process = await Process.start((needs.tool("mosquitto"), "-c", config), self.folder, {})
        await self.process.says("running")

    async def kill(self):
        await self.process.exit_code(signal.SIGKILL)

    @contextmanager
    def heard(self):
        """The newest message of each topic."""
        newest, client = {}, Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(USER, PASSWORD)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_message = lambda _client, _data, message: newest.update({message.topic: message.payload})
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            yield newest
        finally:
            client.disconnect()
            client.loop_stop()


@pytest.fixture
async def broker(tmp_path):
    yield (broker := Broker(tmp_path))
    if broker.process:
        await broker.kill()


async def test_events_are_published_and_go_on_after_the_broker_restarts(broker, lamps, caplog):
    await broker.start()
    async with running(detect=[lamps], mqtt=f"{broker.url}/site/north") as rig:
        camera = await rig.camera("Hof-Süd")
        events = await rig.http.get("/api/streams/Hof-Süd/events")

        async def assert_published():
            with broker.heard() as heard:
                await until(lambda: heard.get("site/north/status") == b"online")
                camera.show(flat(250))
                event = await next_event(events, "detections")
                await until(lambda: json.loads(heard.get("site/north/Hof-Süd/detections", "0")) == event)

        await assert_published()
        await broker.kill()
        await until(lambda: "closed the connection" in caplog.text)
        camera.show(flat(250))
        await next_event(events, "detections")
        assert await rig.metric("firstk_notifier_up", to="mqtt") == 0
        assert await rig.metric("firstk_notifier_events_total", outcome="dropped") == 1
        await broker.start()
        await assert_published()
        assert await rig.metric("firstk_notifier_up", to="mqtt") == 1
    with broker.heard() as heard:
        await until(lambda: heard.get("site/north/status") == b"offline")


async def test_each_node_of_a_cluster_has_a_status_of_its_own(broker, nodes):
    await broker.start()
    rigs = await nodes.start("a", "b", mqtt=broker.url)
    first, second = (f"firstk/status/{rig.server.directory.node}" for rig in rigs)
    with broker.heard() as heard:
        await until(lambda: heard.get(first) == b"online")
        await nodes.stop(rigs[0])
        await until(lambda: (heard.get(first), heard.get(second)) == (b"offline", b"online"))


async def test_a_broker_that_has_stalled_holds_up_no_frame_nor_a_stop(broker, lamps, monkeypatch):
    monkeypatch.setattr(mqtt, "MAX_UNCONFIRMED", 2)
    monkeypatch.setattr(mqtt, "KEEPALIVE_S", 600)
    await broker.start()
    async with running(detect=[lamps], mqtt=broker.url) as rig:
        with broker.heard() as heard:
            await until(lambda: heard.get("firstk/status") == b"online")
        os.kill(broker.process.pid, signal.SIGSTOP)
        camera = await rig.camera()
        video, events = [await rig.http.get(f"/api/streams/cam/{route}") for route in ("live.mjpg", "events")]
        for grey in range(100, 150, 10):
            camera.show(flat(grey))
            assert grey_of(await next_jpeg(video)) == grey
            await next_event(events, "detections")
        assert await rig.metric("firstk_notifier_events_total", outcome="dropped") == 3


async def test_a_wrong_password_is_explained_and_not_logged(broker, caplog):
    await broker.start()
    async with running(mqtt=broker.url.replace(QUOTED_PASSWORD, "hunter2")):
        await until(lambda: "check the user and the password" in caplog.text)
    assert "hunter2" not in caplog.text


async def test_tls_needs_a_certificate_that_is_trusted(broker, tmp_path, monkeypatch, caplog):
    certificate, key, port = tmp_path / "broker.crt", tmp_path / "broker.key", unused_port()
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    making = [needs.tool("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(making, check=True, capture_output=True)
    await broker.start(f"listener {port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}")
    url = f"mqtts://{USER}:{QUOTED_PASSWORD}@127.0.0.1:{port}"
    async with running(mqtt=url):
        await until(lambda: "for mqtts its certificate" in caplog.text)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    async with running(mqtt=url):
        with broker.heard() as heard:
            await until(lambda: heard.get("firstk/status") == b"online")
