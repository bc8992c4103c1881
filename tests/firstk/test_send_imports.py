"""What a sender loads. Each library costs memory, which a camera's computer has little of."""

import asyncio
import sys

from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from tests.media import make_video

UNUSED_BY_A_SENDER = {
    "PIL",
    "codec_lab",
    "cv2",
    "ingest_server",
    "netem_profiles",
    "onnx",
    "onnxruntime",
    "prometheus_client",
    "redis",
    "serial",
    "torch",
}
SEND_AND_LIST_MODULES = """
import atexit, sys
from firstk.__main__ import main
atexit.register(lambda: print(*sys.modules))
main()
"""


async def test_sending_a_video_loads_nothing_that_it_does_not_use(tmp_path):
    clip = make_video(tmp_path / "clip.mp4")
    async with Server(ServerSettings(port=0)) as server:
        sender = await asyncio.create_subprocess_exec(
            *(sys.executable, "-c", SEND_AND_LIST_MODULES, "send", clip, "--to", server.url, "--name", "cam"),
            *("--size", "32x24"),
            stdout=asyncio.subprocess.PIPE,
        )
        modules, _ = await sender.communicate()
        assert (sender.returncode, server.directory.streams["cam"].newest.origin.size) == (0, (32, 24))
    packages = {name.partition(".")[0] for name in modules.decode().split()}
    assert "aiortc" in packages
    assert packages & UNUSED_BY_A_SENDER == set()
