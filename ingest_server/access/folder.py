"""The token store on disk: DATA/tokens/DIGEST.json.

With a file for each token, a command and a running server need no lock and no cache between them,
and a token can be revoked on a full disk. Its file is then renamed to DIGEST.revoked, so that another node's
copy cannot bring it back.
"""

import json
import os
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from ingest_server.access.first_token import withdraw_first_token
from ingest_server.access.rights import Grant, Right
from ingest_server.access.tokens import Token
from ingest_server.errors import StoreError

# Every later release must read the files of this version.
VERSION = 1
_VALID, _REVOKED = ".json", ".revoked"


class TokenFolder(MutableMapping[str, Token]):
    def __init__(self, data: Path) -> None:
        self._data, self._folder = data, data / "tokens"

    def __getitem__(self, digest: str) -> Token:
        path = self._path(digest)
        with self._explained("read"):
            try:
                return parse_token(path.read_bytes(), path)
            except FileNotFoundError:
                raise KeyError(digest) from None

    def __setitem__(self, digest: str, token: Token) -> None:
        with self._explained("write"):
            self._make_folder()
            # A temporary file is born with mode 600, and the link makes it appear whole.
            with NamedTemporaryFile("w", dir=self._folder, suffix=".draft") as draft:
                print(token_text(token), file=draft, flush=True)
                os.fsync(draft.fileno())
                self._hand_to_owner(self._folder, Path(draft.name))
                # A node and a command may both bring it from Redis.
                with suppress(FileExistsError):
                    self._path(digest).hardlink_to(draft.name)
            self._sync()

    def __delitem__(self, digest: str) -> None:
        with self._explained("change"):
            withdraw_first_token(self._data, digest)
            self._make_folder()
            mark = self._path(digest).with_suffix(_REVOKED)
            try:
                self._path(digest).replace(mark)
            except FileNotFoundError:
                mark.touch(mode=0o600)
            self._sync()

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests(_VALID))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def revoked(self) -> set[str]:
        return self._digests(_REVOKED)

    def changed_at_s(self) -> float:
        """Since the epoch, and only as finely as the file system keeps it."""
        with self._explained("read"), suppress(FileNotFoundError):
            return self._folder.stat().st_mtime
        return 0.0

    def _digests(self, suffix: str) -> set[str]:
        with self._explained("read"), suppress(FileNotFoundError):
            return {path.stem for path in self._folder.iterdir() if path.suffix == suffix}
        return set()

    def _path(self, digest: str) -> Path:
        return self._folder / f"{digest}{_VALID}"

    def _make_folder(self) -> None:
        self._data.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)

    def _hand_to_owner(self, *paths: Path) -> None:
        """What `sudo firstk token create` writes, the server's own user must be able to read."""
        owner = self._data.stat()
        for path in paths:
            with suppress(PermissionError):
                os.chown(path, owner.st_uid, owner.st_gid)

    def _sync(self) -> None:
        """A power cut must not bring a revoked token back."""
        descriptor = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"cannot {verb} the tokens in {self._folder}: {error.strerror}; "
                "check --data, and run as the user who owns that folder"
            ) from None


def token_text(token: Token) -> str:
    return json.dumps({"version": VERSION, **token.describe(), "cookie_key": token.cookie_key})


def parse_token(text: bytes | str, where: Path | str) -> Token:
    """Raises StoreError."""
    with suppress(ValueError, KeyError, TypeError):
        record = json.loads(text)
        if record["version"] > VERSION:
            raise StoreError(
                f"{where} is from a later firstk; upgrade, or delete it and make the token again"
            )
        grant = Grant(Right(record["right"]), record["stream"])
        return Token(record["name"], grant, record["created"], record["cookie_key"])
    raise StoreError(f"{where} is damaged; delete it, and make the token again")
