import pytest

from frame_codecs.registry import load_codec


@pytest.fixture(scope="session")
def codec():
    return load_codec("progressive")
