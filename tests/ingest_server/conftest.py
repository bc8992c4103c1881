import pytest

from ingest_server.access.folder import TokenFolder
from tests.frame_codecs.vision.models import lamp_finder
from tests.ingest_server.cluster.nodes import Nodes
from tests.ingest_server.rig import TOKEN, running
from tests.redis_server import RedisServer


@pytest.fixture
async def rig():
    async with running() as rig:
        yield rig


@pytest.fixture
async def guarded(tmp_path):
    """A server that demands a token, and keeps those that are made in `tmp_path`."""
    async with running(TokenFolder(tmp_path), token=TOKEN, data=tmp_path) as rig:
        yield rig


@pytest.fixture
def lamps(tmp_path):
    return lamp_finder(tmp_path / "lamps.onnx")


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as redis:
        yield redis


@pytest.fixture
async def nodes(redis, tmp_path):
    async with Nodes(redis.url, tmp_path) as nodes:
        yield nodes
