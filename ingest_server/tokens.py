"""The token that a server makes for itself, and keeps in its data folder."""

import logging
import re
import secrets
from pathlib import Path
from tempfile import NamedTemporaryFile

from ingest_server.errors import ServerError

log = logging.getLogger(__name__)

TOKEN_FILE = "token"
TOKEN_BYTES = 24


def is_well_formed(token: str) -> bool:
    """Whether it can travel in an HTTP header."""
    return bool(re.fullmatch(r"[!-~]+", token))


def stored_token(data: Path) -> str:
    """Made on first use. Its place is logged, and it never is."""
    path = data / TOKEN_FILE
    try:
        if not path.exists():
            _write_privately(path, secrets.token_hex(TOKEN_BYTES))
        token = path.read_text("ascii", errors="replace").strip()
    except OSError as error:
        raise ServerError(
            f"cannot keep a token in {data}: {error.strerror}; choose another --data, or set FIRSTK_TOKEN"
        ) from None
    if not is_well_formed(token):
        raise ServerError(f"{path} does not hold a token; delete it, and a new one is made")
    log.info("senders and viewers need the token in %s", path.resolve())
    return token


def _write_privately(path: Path, token: str) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    # A temporary file is born with mode 600, and the rename leaves no half-written token after a crash.
    with NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
        draft.write(f"{token}\n")
    Path(draft.name).replace(path)
