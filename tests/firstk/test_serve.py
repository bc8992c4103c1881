"""The settings of `firstk serve`, and its refusals to start."""

import inspect
import socket
from pathlib import Path

import pytest
from typer.testing import CliRunner

from firstk.cli import app
from firstk.cli.configuration import load_settings
from firstk.cli.serve import serve
from ingest_server.settings import ServerSettings


def refusal(*arguments, **variables):
    result = CliRunner().invoke(app, list(map(str, arguments)), env=variables)
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    return line


def test_every_option_is_a_setting():
    assert set(inspect.signature(serve).parameters) == {"config", *ServerSettings.model_fields}


def test_an_option_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    config = tmp_path / "firstk.toml"
    config.write_text('port = 1\ndecode-threads = 1\nudp_ports = "5000-5001"\nallow_host = ["a", "b"]\n')
    variables = {
        "CONFIG": config,
        "PORT": 2,
        "DECODE_THREADS": 2,
        "MODEL": "x, y",
        "TOKEN": "007",
        "HOST": "",
    }
    for name, value in variables.items():
        monkeypatch.setenv(f"FIRSTK_{name}", str(value))
    settings = load_settings(ServerSettings, None, port=3, host=None)
    assert (settings.port, settings.decode_threads, settings.udp_ports) == (3, 2, range(5000, 5002))
    assert (settings.model, settings.allow_host) == ((Path("x"), Path("y")), ("a", "b"))
    assert (settings.token.get_secret_value(), settings.host) == ("007", "127.0.0.1")
    assert ServerSettings().token is None


@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        (["--port", 70000], {}, "--port is wrong"),
        ([], {"FIRSTK_PORT": "http"}, "FIRSTK_PORT is wrong"),
        (["--udp-ports", "9-1"], {}, "write FIRST-LAST"),
        (["--token", "two words"], {}, "no spaces"),
        (["--config", "missing.toml"], {}, "cannot read the config file missing.toml"),
        (["--model", "missing"], {}, "cannot read the model missing"),
        (["--provider", "Abacus"], {}, "no provider 'Abacus'"),
        (["--host", "a..b"], {}, "no known address"),
    ],
)
def test_a_bad_setting_is_named_in_one_line(arguments, variables, words):
    assert words in refusal("serve", *arguments, **variables)


@pytest.mark.parametrize(
    ("text", "words"),
    [("prot = 1", "did you mean 'port'?"), ("port: 1", "is not TOML"), ('port = "x"', "port in")],
)
def test_a_bad_config_file_is_named_in_one_line(tmp_path, text, words):
    (tmp_path / "firstk.toml").write_text(text)
    assert words in refusal("serve", "--config", tmp_path / "firstk.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_config_file_is_read_in_the_encoding_that_it_marks(tmp_path, encoding):
    (tmp_path / "firstk.toml").write_bytes('\ufeffdata = "données"\r\n'.encode(encoding))
    assert load_settings(ServerSettings, tmp_path / "firstk.toml").data == Path("données")


def test_a_config_file_in_a_code_page_is_refused_by_its_line(tmp_path):
    (tmp_path / "firstk.toml").write_bytes('port = 1\ndata = "données"'.encode("cp1252"))
    line = refusal("serve", "--config", tmp_path / "firstk.toml")
    assert "line 2" in line
    assert "save the file as UTF-8" in line


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_taken_port_is_named_in_one_line(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in refusal(command, "--port", port)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["missing.mp4"], "missing.mp4"), (["--link", "5g+"], "5g+"), (["--codec", "h266"], "h266")],
)
def test_the_demo_names_what_is_missing_in_one_line(arguments, words):
    assert words in refusal("demo", "--port", 0, *arguments)
