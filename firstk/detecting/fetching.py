"""Downloading a model of the catalogue. Nothing is kept that does not have the pinned SHA-256."""

import hashlib
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

from firstk.files.replacing import OutputError, replacing_file
from frame_codecs.vision.catalogue import Published

_TIMEOUT_S = 30
_CHUNK_BYTES = 1 << 16


class FetchError(Exception):
    """The message names the cause and the cure."""


def is_sound(path: Path, model: Published) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == model.sha256
    except OSError:
        return False


def address_of(model: Published, mirror: str | None) -> str:
    """A mirror is a folder that holds the file under its published name."""
    if mirror and not mirror.lower().startswith(("http://", "https://", "file://")):
        raise FetchError(f"the mirror {mirror!r} is no address; start it with https://, http:// or file://")
    return f"{mirror.rstrip('/')}/{Path(urlsplit(model.url).path).name}" if mirror else model.url


def fetch(model: Published, url: str, path: Path) -> None:
    """The file appears whole or not at all."""
    content = b"".join(_chunks(url, model.size_bytes))
    if (sha256 := hashlib.sha256(content).hexdigest()) != model.sha256:
        raise FetchError(
            f"{url} is not the pinned file: its SHA-256 is {sha256}, not {model.sha256}; "
            "nothing was kept, so try again, or give another --mirror"
        )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(
            f"cannot make {path.parent} ({error.strerror}); give --out another folder"
        ) from None
    with replacing_file(path) as staged:
        staged.write_bytes(content)


def _chunks(url: str, size_bytes: int) -> Iterator[bytes]:
    """They stop soon after `size_bytes`, however much is on offer."""
    try:
        with urlopen(url, timeout=_TIMEOUT_S) as response:
            while size_bytes >= 0 and (chunk := response.read(_CHUNK_BYTES)):
                size_bytes -= len(chunk)
                yield chunk
    except (OSError, HTTPException, ValueError) as error:
        why = getattr(error, "reason", error)
        raise FetchError(f"cannot download {url} ({why}); check the network, or give --mirror") from None
