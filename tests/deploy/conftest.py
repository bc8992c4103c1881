from tests.e2e.conftest import http, page, start  # noqa: F401
from tests.ingest_server.conftest import redis  # noqa: F401
