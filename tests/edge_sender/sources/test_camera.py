"""Network cameras against real servers on loopback: GStreamer for RTSP, aiohttp for M-JPEG."""

import asyncio
import logging
import signal
import ssl
import subprocess
from contextlib import asynccontextmanager, closing, suppress
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer, unused_port

from edge_sender.sources import LiveFeed, SourceError, camera, live, open_source
from edge_sender.sources.camera import without_secrets
from tests import needs
from tests.media import card, make_video, refusal

PASSWORD = "hunter2"
AUTHORIZATION = "Basic YWRtaW46aHVudGVyMg=="
SYSTEM_PYTHON = "/usr/bin/python3"
DEADLINE_S = 60


@asynccontextmanager
async def rtsp_camera(port, width):
    """Yields a function that stalls it."""
    probe = "import gi; gi.require_version('GstRtspServer', '1.0')"
    has_server = subprocess.run([needs.tool(SYSTEM_PYTHON), "-c", probe], capture_output=True).returncode == 0
    needs.need(has_server, "needs GStreamer's RTSP server: see .ci/run")
    script = Path(__file__).with_name("rtsp_camera.py")
    with subprocess.Popen(
        [SYSTEM_PYTHON, script, str(port), str(width), PASSWORD], stdout=subprocess.PIPE
    ) as server:
        try:
            assert await asyncio.to_thread(server.stdout.readline) == b"listening\n"
            yield lambda: server.send_signal(signal.SIGSTOP)
        finally:
            server.kill()


@asynccontextmanager
async def http_camera(port, width):
    stalled = asyncio.Event()
    jpeg = cv2.imencode(".jpg", card(width, 48))[1].tobytes()

    async def video(request):
        if request.headers.get("Authorization") != AUTHORIZATION:
            raise web.HTTPUnauthorized(headers={"WWW-Authenticate": 'Basic realm="camera"'})
        response = web.StreamResponse(headers={"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
        await response.prepare(request)
        with suppress(ConnectionError):
            while request.transport:
                if not stalled.is_set():
                    part = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                    await response.write(part.encode() + jpeg + b"\r\n")
                await asyncio.sleep(0.1)
        return response

    app = web.Application()
    app.router.add_get("/video", video)
    runner = web.AppRunner(app, shutdown_timeout=0.01, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    try:
        yield stalled.set
    finally:
        await runner.cleanup()


each_camera = pytest.mark.parametrize(("scheme", "serve"), [("rtsp", rtsp_camera), ("http", http_camera)])


def self_signed(folder, alternative_name="IP:127.0.0.1"):
    """Makes a certificate, and returns its file and a server's TLS context that presents it."""
    folder.mkdir(exist_ok=True)
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=camera"
    arguments = ["-addext", f"subjectAltName={alternative_name}", "-keyout", key, "-out", certificate]
    subprocess.run([needs.tool("openssl"), *request.split(), *arguments], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return certificate, context


@asynccontextmanager
async def tls_camera(scheme, serve, context):
    """Runs a camera behind a TLS proxy, and yields its https or rtsps URL."""
    camera_port = unused_port()

    async def copy(reader, writer):
        with closing(writer), suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)

    async def forward(from_client, to_client):
        from_camera, to_camera = await asyncio.open_connection("127.0.0.1", camera_port)
        await asyncio.gather(copy(from_client, to_camera), copy(from_camera, to_client))

    async with serve(camera_port, 64):
        with closing(await asyncio.start_server(forward, "127.0.0.1", 0, ssl=context)) as proxy:
            yield f"{scheme}s://admin:{PASSWORD}@127.0.0.1:{proxy.sockets[0].getsockname()[1]}/video"


def first_frames(url, count, **options):
    with closing(open_source(url, **options).frames()) as frames:
        return list(islice(frames, count))


@each_camera
async def test_a_camera_that_is_down_stalls_and_restarts_is_followed(scheme, serve, caplog, monkeypatch):
    monkeypatch.setattr(live, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(live, "LONGEST_RETRY_S", 0.1)
    monkeypatch.setattr(camera, "STALL_TIMEOUT_S", 1.5)
    caplog.set_level(logging.INFO, "edge_sender")
    port = unused_port()

    async def logged(words):
        while not (caplog.messages and words in caplog.messages[-1]):
            await asyncio.sleep(0.02)

    source = open_source(f"{scheme}://admin:{PASSWORD}@127.0.0.1:{port}/video")
    async with asyncio.timeout(DEADLINE_S), LiveFeed(source) as feed:
        await logged("Connection refused")
        await asyncio.sleep(0.3)
        assert len(caplog.messages) == 1
        async with serve(port, 64) as stall:
            assert (await anext(feed)).picture.size == (64, 48)
            await logged("is up at 64x48")
            stall()
            await logged("stopped answering")
        async with serve(port, 96):
            while (await anext(feed)).picture.size != (96, 48):
                pass
            await logged("is up at 96x48")
    assert f"{scheme}://127.0.0.1:{port}/video" in caplog.text
    assert PASSWORD not in caplog.text


@each_camera
async def test_times_are_real_and_refusals_name_the_cure(scheme, serve):
    port = unused_port()
    url = f"{scheme}://admin:{PASSWORD}@127.0.0.1:{port}/video"
    async with serve(port, 64):
        frames = await asyncio.to_thread(first_frames, url, 8)
        for wrong, cure in ((url.replace(PASSWORD, "hunter3"), "password"), (url[:-1], "path")):
            with pytest.raises(SourceError, match=f"check the .*{cure}") as error:
                await asyncio.to_thread(first_frames, wrong, 1)
            assert "hunter" not in str(error.value)
    # FFmpeg would have made up 25 frames a second.
    assert np.mean(np.diff([frame.time_s for frame in frames])) > 0.045


@each_camera
async def test_a_self_signed_certificate_is_accepted_unless_it_is_to_be_verified(
    scheme, serve, tmp_path, monkeypatch
):
    certificate, context = self_signed(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(self_signed(tmp_path / "another")[0]))
    async with tls_camera(scheme, serve, context) as url:
        assert len(await asyncio.to_thread(first_frames, url, 2)) == 2
        with pytest.raises(SourceError, match=r"certificate .* SSL_CERT_FILE"):
            await asyncio.to_thread(first_frames, url, 2, verify_camera=True)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert len(await asyncio.to_thread(first_frames, url, 2, verify_camera=True)) == 2


@each_camera
async def test_a_trusted_certificate_for_another_host_fails_verification(
    scheme, serve, tmp_path, monkeypatch
):
    certificate, context = self_signed(tmp_path, "DNS:another.test")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    async with tls_camera(scheme, serve, context) as url:
        with pytest.raises(SourceError, match="valid for this host"):
            await asyncio.to_thread(first_frames, url, 1, verify_camera=True)


@pytest.mark.parametrize(
    "command",
    [["send", "--to", "http://127.0.0.1:9", "--name", "cam"], ["encode", "out.fk"], ["demo", "--port", "0"]],
    ids=lambda command: command[0],
)
def test_verifying_with_no_file_of_cas_is_refused_at_once(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", "missing.pem")
    line = refusal(command[0], "https://127.0.0.1:9/video", *command[1:], "--verify-camera")
    assert "no file of CAs" in line


async def test_a_url_that_leads_to_a_recording_plays_at_its_own_pace(tmp_path):
    make_video(tmp_path / "clip.mp4", 1, 5)
    app = web.Application()
    app.router.add_static("/", tmp_path)
    async with TestServer(app) as server, LiveFeed(open_source(str(server.make_url("/clip.mp4")))) as feed:
        first, second = await anext(feed), await anext(feed)
    assert second.time_s - first.time_s >= 0.2 - 1e-6


def test_a_missing_device_is_a_camera_that_is_down():
    source = open_source("/dev/video987")
    assert source.is_camera
    with pytest.raises(SourceError, match=r"/dev/video987 cannot be read \(No such file"):
        next(source.frames())


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("rtsp://admin:secret@cam:554/live", "rtsp://cam:554/live"),
        ("rtsp://admin:se@c/r?et@cam/live", "rtsp://cam/live"),
        ("rtsp://admin:se/cret==@cam/live", "rtsp://admin"),
        ("rtsp://[::1]:554/live", "rtsp://[::1]:554/live"),
        ("http://cam/video.cgi?user=admin&pwd=secret", "http://cam/video.cgi"),
        ("http://cam/video.cgi?user=me@home&pwd=secret", "http://cam/video.cgi"),
        ("rtsp://cam/user=admin_password=secret_channel=1", "rtsp://cam/user"),
        ("rtsp://cam/user=admin_password=my@secret_channel=1", "rtsp://cam/user"),
    ],
)
def test_names_hold_no_secrets(url, shown):
    assert without_secrets(url) == shown


@pytest.mark.parametrize(
    "url", ["ftp://127.0.0.1/a", "rtsp://", "rtsp://admin:se/cret@127.0.0.1/a", "http://[::1/"]
)
def test_a_url_that_can_never_work_is_refused_at_once(url):
    with pytest.raises(SourceError, match="not a camera's URL") as error:
        open_source(url)
    assert "cret" not in str(error.value)
