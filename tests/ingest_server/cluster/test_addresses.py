import pytest

from ingest_server.cluster.addresses import check_redis_url, read_node_address
from ingest_server.cluster.hub import Hub


@pytest.mark.parametrize(
    ("url", "host"),
    [
        ("redis://cache", "cache"),
        ("redis://:se%23cret@[::1]:6380/2", "::1"),
        ("rediss://user:secret@cache:6379?ssl_ca_certs=ca.pem", "cache"),
        ("unix:///run/redis.sock?db=1", None),
    ],
)
def test_an_address_of_redis_that_is_taken_is_one_that_the_client_takes(url, host):
    check_redis_url(url)
    hub = Hub(url)
    assert hub.redis.connection_pool.make_connection()
    assert hub.host == host


@pytest.mark.parametrize(
    "url",
    [
        "cache:6379",
        "http://cache",
        "redis://:secret#@cache",
        "redis://cache/x",
        "redis://cache:99999",
        "unix://",
        "redis://:secret@cache?foo=1",
        "unix:///run/redis.sock?db=x",
    ],
)
def test_any_other_is_refused_without_its_password(url):
    with pytest.raises(ValueError, match="no address of Redis") as refusal:
        check_redis_url(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("Node-2:8080", "node-2:8080"),
        (" http://10.0.0.5:80/", "10.0.0.5:80"),
        ("[fd00::5]:81", "[fd00::5]:81"),
    ],
)
def test_a_nodes_address_has_one_spelling(text, address):
    assert read_node_address(text) == address


@pytest.mark.parametrize(
    "text", ["node", ":8080", "node:0", "node:http", "me@node:1", "node:1/x", "https://node:1"]
)
def test_a_nodes_address_is_a_host_and_a_port(text):
    with pytest.raises(ValueError, match="write HOST:PORT"):
        read_node_address(text)
