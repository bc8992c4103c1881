"""Tokens, the player's cookie, and the Host and Origin checks."""

import stat

import aiohttp
import pytest

from ingest_server.errors import ServerError
from ingest_server.tokens import stored_token
from tests.ingest_server.rig import TOKEN, running


async def status(rig, path, method="GET", **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    async with aiohttp.request(method, rig.server.url + path, headers=headers) as response:
        return response.status


async def test_every_route_needs_the_token_but_health_and_the_players_files():
    async with running(token=TOKEN) as rig:
        open_paths = set()
        for route in rig.server.app.router.routes():
            path = route.resource.canonical.format(name="cam").replace("/static", "/static/logo.svg")
            if await status(rig, path, route.method) == 401:
                assert await status(rig, path, route.method, Authorization="Bearer wröng") == 401
                assert await status(rig, path, route.method, Authorization=f"Bearer {TOKEN}") != 401
            else:
                open_paths.add(path)
        assert open_paths == {"/", "/static/logo.svg", "/healthz"}


async def test_the_sign_in_cookie_may_look_but_not_publish_and_goes_with_the_token():
    async with running(token=TOKEN) as rig:
        (morsel,) = (await rig.http.post("/api/session")).cookies.values()
        cookie = f"{morsel.key}={morsel.value}"
        assert TOKEN not in cookie
        assert (morsel["httponly"], morsel["samesite"]) == (True, "Strict")
        assert await status(rig, "/api/streams", Cookie=cookie) == 200
        assert await status(rig, "/api/streams", Cookie=cookie + "0") == 401
        assert await status(rig, "/api/streams/cam/publish", "POST", Cookie=cookie) == 401
    async with running(token="another") as rig:
        assert await status(rig, "/api/streams", Cookie=cookie) == 401


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, 200),
        ({"Host": "localhost:8080"}, 200),
        ({"Host": "[::1]:8080"}, 200),
        ({"Host": "localhost:8080", "Origin": "http://localhost:8080"}, 200),
        ({"Host": "cams.test", "Origin": "https://cams.test"}, 200),
        ({"Origin": "https://cams.test"}, 200),
        ({"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document"}, 200),
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "[broken"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8080", "Origin": "http://localhost:3000"}, 403),
        ({"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "image"}, 403),
    ],
)
async def test_a_loopback_server_checks_host_and_origin(headers, expected):
    async with running(allow_host=["cams.test"]) as rig:
        assert await status(rig, "/api/streams", **headers) == expected
        assert await status(rig, "/healthz", **headers) == 200


def test_a_token_is_made_once_kept_private_and_never_logged(tmp_path, caplog):
    caplog.set_level("INFO")
    token = stored_token(tmp_path / "data")
    assert stored_token(tmp_path / "data") == token != stored_token(tmp_path / "other")
    (file,) = (tmp_path / "data").iterdir()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert str(file) in caplog.text
    assert token not in caplog.text


def test_an_empty_token_file_or_an_unusable_folder_stops_the_start(tmp_path):
    (tmp_path / "token").write_text("\n")
    with pytest.raises(ServerError, match="does not hold a token"):
        stored_token(tmp_path)
    with pytest.raises(ServerError, match="choose another --data"):
        stored_token(tmp_path / "token")
