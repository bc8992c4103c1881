"""`firstk token`."""

import json
import stat

import pytest
from typer.testing import CliRunner

from firstk.cli import app
from ingest_server.access.folder import TokenFolder
from tests.ingest_server.rig import running
from tests.redis_server import free_port


@pytest.fixture
def token(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, ["token", *arguments])


async def test_a_running_server_follows_the_command(token, tmp_path):
    async with running(TokenFolder(tmp_path / "firstk-data")) as rig:
        secret = token("create", "ana", "--view").stdout.strip()
        assert [(await rig.client(each).get("/metrics")).status for each in (None, secret)] == [401, 200]
        assert token("revoke", "ana").exit_code == 0
        assert (await rig.client(secret).get("/metrics")).status == 401


def test_the_list_has_names_and_rights_and_no_secret(token, tmp_path):
    (tmp_path / "config").write_text('[serve]\ndata = "elsewhere"')
    secret = token("create", "porch-camera", "--publish", "007", "--config", "config").stdout.strip()
    assert "There are no tokens" in token("list").stderr
    text, as_json = (token("list", "--data", "elsewhere", *more).stdout for more in ((), ("--json",)))
    assert "may publish '007'" in text
    assert [(each["name"], each["stream"]) for each in json.loads(as_json)["tokens"]] == [
        ("porch-camera", "007")
    ]
    assert secret not in text + as_json


def test_out_writes_a_private_file_once_and_overwrites_nothing(token, tmp_path):
    create, file = ("create", "ana", "--view", "--out", "secret"), tmp_path / "secret"
    assert token(*create).output == ""
    secret = file.read_text()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert token(*create).exit_code == 0
    token("revoke", "ana")
    assert "holds a revoked token" in token(*create).stderr
    assert file.read_text() == secret


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["create", "x"], "a token has one right"),
        (["create", "x", "--view", "--admin"], "a token has one right"),
        (["create", "x", "--publish", ""], "cannot name a stream"),
        (["create", "x", "--view", "--out", "missing/secret"], "cannot write missing/secret"),
        (["create", "x", "--view", "--data", "/dev/null"], "check --data"),
        (["revoke", "x"], "no token has that name"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_token(token, arguments, words):
    result = token(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert words in result.stderr
    assert token("list").stdout == ""


def test_a_folder_that_is_named_beats_a_redis_that_is_down(token, monkeypatch):
    monkeypatch.setenv("FIRSTK_REDIS", f"redis://127.0.0.1:{free_port()}")
    refused = token("create", "ana", "--view")
    assert (refused.exit_code, refused.stdout, "give --data" in refused.stderr) == (1, "", True)
    assert token("create", "ana", "--view", "--data", "node").exit_code == 0
    assert "ana" in token("list", "--data", "node").stdout
