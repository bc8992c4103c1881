import pytest

from tests.cluster.proxies import haproxy
from tests.cluster.rig import running_cluster
from tests.e2e.conftest import page, start  # noqa: F401
from tests.ingest_server.conftest import redis  # noqa: F401

CAMERAS = ("gate", "porch", "yard")


@pytest.fixture
def proxy():
    return haproxy


@pytest.fixture
async def cluster(start, redis, proxy, tmp_path):  # noqa: F811
    async with running_cluster(start, redis, tmp_path, proxy, CAMERAS) as cluster:
        yield cluster
