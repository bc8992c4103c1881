"""The example config file, and the three ways to give each setting."""

import json
import os
import re
import tomllib
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import pytest
from typer.main import get_command

from edge_sender.settings import SendSettings
from firstk.cli import app, configuration
from firstk.cli.configuration import ConfigError, load_settings
from ingest_server.settings import ServerSettings

EXAMPLE = Path(__file__).parents[2] / "firstk.example.toml"
UNCOMMENTED = tomllib.loads(re.sub(r"(?m)^#(?=\w)", "", EXAMPLE.read_text()))
NEEDED = {ServerSettings: {}, SendSettings: {"to": "http://127.0.0.1:9", "name": "cam"}}
# A value other than the default, where neither adding one nor negating gives one.
OTHER_VALUES = {
    "host": "::1",
    "data": "elsewhere",
    "log_format": "json",
    "allow_host": ["a.test", "b.test"],
    "trusted_proxy": ["10.0.0.0/8"],
    "ice_server": ["stun:a.test"],
    "max_size": "640x480",
    "model": ["a", "b"],
    "detect": ["a.onnx", "yunet"],
    "webhook_when": "always",
    "provider": "Other",
    "codec": "mjpeg",
    "prefer": "detail",
    "only_when": ["cat", "dog"],
    "without": ["temporal", "depth"],
    "tool": ["temporal=4", "bits=6"],
    "min_score": 0.9,
}

both_commands = pytest.mark.parametrize("kind", [ServerSettings, SendSettings])


@both_commands
def test_the_example_equals_the_defaults(kind):
    assert load_settings(kind, EXAMPLE, **NEEDED[kind]) == kind(**NEEDED[kind])


@both_commands
def test_the_example_has_every_setting(kind):
    assert UNCOMMENTED[kind.command].keys() == kind.model_fields.keys()


def test_each_line_of_the_example_has_a_comment_above_it():
    lines = EXAMPLE.read_text().splitlines()
    assert [line for above, line in pairwise(lines) if re.match(r"#?\w+ =", line) and above[:2] != "# "] == []


def changed_values(kind):
    defaults = tomllib.loads(EXAMPLE.read_text())[kind.command]
    for key, value in UNCOMMENTED[kind.command].items():
        if key in defaults:
            value = OTHER_VALUES.get(key) or (not value if isinstance(value, bool) else value + 1)
        yield key, "secret" if key == "token_file" else value


@both_commands
def test_every_setting_means_the_same_as_an_option_a_variable_and_a_key(kind, tmp_path, monkeypatch):
    command = get_command(app).commands[kind.command]

    def load_and_stop(*arguments, **options):
        raise SystemExit(load_settings(*arguments, **options))

    def settings_from(key, *arguments, **variables):
        needed = {f"FIRSTK_{name.upper()}": value for name, value in NEEDED[kind].items() if name != key}
        with patch.dict(os.environ, needed | variables), pytest.raises(SystemExit) as stop:
            command.main(arguments)
        assert isinstance(stop.value.code, kind), key
        return stop.value.code

    monkeypatch.setattr(configuration, "load_settings", load_and_stop)
    monkeypatch.chdir(tmp_path)
    Path("secret").write_text("a-token\n")
    for key, value in changed_values(kind):
        texts = value if isinstance(value, list) else [str(value)]
        option = f"--{key.replace('_', '-')}"
        arguments = [option] if value is True else [f"{option}={text}" for text in texts]
        Path("config").write_text(f"{key} = {json.dumps(value)}")
        by_option = settings_from(key, *(texts if key == "source" else arguments))
        assert by_option != kind(**NEEDED[kind]), key
        assert by_option == settings_from(key, **{f"FIRSTK_{key.upper()}": ",".join(texts)}), key
        assert by_option == settings_from(key, "--config", "config"), key


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[serve]\nrecord_keep_day = 1", "unknown key 'record_keep_day'; did you mean 'record_keep_days'?"),
        ("[serve]\nMax-Viewer = 1", "did you mean 'max_viewers'?"),
        ("[server]\nport = 1", "unknown table 'server'; did you mean 'serve'?"),
        ("[serve]\nxyzzy = 1", "the keys are token, "),
        ("[serve]\nmax-streams = 1\nmax_streams = 2", "gives 'max_streams' twice"),
        ("[serve]\nmax_streams = 0", "max_streams in"),
        ("[serve]\nmax_streams = true", "max_streams in"),
        ("[[serve.detect]]\nmodle = 'a'", "is wrong: entry 1 has the unknown key 'modle'"),
        ("detect = ['a', {model = 'b', min_score = 50}]", "min_score of entry 2: Input should be less"),
        ("[[detect]]\nlabels = ['cat']", "model of entry 1: Field required"),
        ("[serve.detect]\nmodel = 'a'\nmax-fps = true", "max_fps of entry 1"),
        ("mqtt = 'broker:1883'", "write mqtt://USER:PASSWORD@HOST:PORT/TOPIC"),
        ("mqtt = 'mqtt://broker/cameras/#'", "a topic has no"),
        ("webhook = 'ftp://a.test'", "write https://HOST/PATH"),
        ("webhook_secret = 'hunter2'", "openssl rand"),
        ('token = "a"\ntoken_file = "b"', "keep one"),
        ('token_file = "missing"', "cannot read the token in missing"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, words):
    (tmp_path / "config").write_text(text)
    with pytest.raises(ConfigError, match=re.escape(words)):
        load_settings(ServerSettings, tmp_path / "config")


def test_keys_above_the_tables_are_for_both_commands_and_a_table_beats_them(tmp_path):
    config = tmp_path / "config"
    config.write_text('log-format = "json"\ntoken = "shared"\n[send]\ntoken = "own"')
    both = [load_settings(kind, config, **needed) for kind, needed in NEEDED.items()]
    assert [(each.log_format, each.secret) for each in both] == [("json", "shared"), ("json", "own")]


def test_the_strongest_place_decides_between_a_token_and_a_token_file(tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes("from-the-file\r\n".encode("utf-16"))
    monkeypatch.setenv("FIRSTK_TOKEN", "from-the-variable")
    assert load_settings(ServerSettings, None, token_file=tmp_path / "secret").secret == "from-the-file"
