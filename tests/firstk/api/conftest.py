import threading

import pytest

from firstk.api import address


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert not {"firstk", "source"} & {thread.name for thread in threading.enumerate()}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(address, "PATIENCE_S", 0.0)
