import pytest

from tests.ingest_server.rig import running


@pytest.fixture
async def rig():
    async with running() as rig:
        yield rig
