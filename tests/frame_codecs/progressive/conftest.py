import pytest

from frame_codecs.native import core

FASTEST = core.use_kernels(None)


@pytest.fixture(params=dict.fromkeys([FASTEST, b"plain"]), ids=bytes.decode)
def kernels(request):
    """Runs a test with each table of kernels that this processor has."""
    core.use_kernels(request.param)
    yield
    core.use_kernels(FASTEST)
