"""`firstk model`, against a mirror on loopback."""

import json
import re
import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from frame_codecs.vision.catalogue import CATALOGUE
from tests import needs
from tests.frame_codecs.vision.models import yolox, yunet
from tests.media import refusal, succeed


class Handler(SimpleHTTPRequestHandler):
    def handle(self):
        # A download that is too long is broken off, and the traceback would land in the command's output.
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """Its folder. The catalogue's own addresses lead to `pinned` in it, so that no test can go further."""
    (folder := tmp_path / "mirror").mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}"
        for name, model in CATALOGUE.items():
            monkeypatch.setitem(CATALOGUE, name, replace(model, url=f"{url}/pinned/{Path(model.url).name}"))
        monkeypatch.setenv("FIRSTK_MIRROR", url)
        monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("no_proxy", "*")
        yield folder
        server.shutdown()


def fetched():
    return [each["name"] for each in json.loads(succeed("model", "list", "--json"))["models"] if each["path"]]


@pytest.mark.parametrize(("name", "file"), [("yolox-nano", yolox), ("yunet", yunet)])
def test_a_model_is_fetched_once_and_then_found_by_its_name(mirror, name, file):
    (served := mirror / file().name).symlink_to(file())
    assert fetched() == []
    path = Path(succeed("model", "get", name).strip())
    assert path.read_bytes() == file().read_bytes()
    assert path.stat().st_size == CATALOGUE[name].size_bytes
    assert fetched() == [name]
    assert succeed("model", "list").count("not fetched") == len(CATALOGUE) - 1

    served.unlink()
    assert succeed("model", "get", name).strip() == str(path)
    picture = next(needs.shared("data/kodak").glob("*04.*"))
    assert re.search("1 (person|face)", succeed("detect", picture, "--model", name))


def test_with_no_mirror_the_pinned_address_is_asked_and_a_damaged_copy_is_replaced(
    mirror, tmp_path, monkeypatch
):
    monkeypatch.delenv("FIRSTK_MIRROR")
    (mirror / "pinned").symlink_to(yunet().parent)
    (tmp_path / "yunet.onnx").write_text("damaged")
    succeed("model", "get", "yunet", "--out", tmp_path)
    assert (tmp_path / "yunet.onnx").read_bytes() == yunet().read_bytes()


@pytest.mark.parametrize("spoil", [lambda b: b[:-1], lambda b: b[:-1] + b"?", lambda b: 9 * b])
def test_a_file_that_differs_is_not_kept(mirror, tmp_path, spoil):
    (mirror / yunet().name).write_bytes(spoil(yunet().read_bytes()))
    assert "is not the pinned file: its SHA-256 is" in refusal("model", "get", "yunet")
    assert not (tmp_path / "home").exists()


def test_what_cannot_be_fetched_is_explained(mirror, tmp_path):
    assert "cannot download" in refusal("model", "get", "yunet")
    assert "choose from yolox-nano, yunet" in refusal("model", "get", "yolo")
    assert "is no address" in refusal("model", "get", "yunet", "--mirror", "models")
    (tmp_path / "file").touch()
    local = ("--mirror", yunet().parent.as_uri())
    assert "cannot make" in refusal("model", "get", "yunet", *local, "--out", tmp_path / "file/below")
