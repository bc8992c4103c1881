"""Turns a secret, a cookie or nothing at all into a caller, and says later whether that still holds."""

import hmac
import time
from collections import ChainMap
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass

from ingest_server.access.rights import EVERYTHING, Grant
from ingest_server.access.tokens import Token, TokenStore, digest_of, keyed_hash, voucher_of
from ingest_server.errors import StoreError

SIGN_IN_LASTS_S = 30 * 86400


@dataclass(frozen=True)
class Caller:
    # The token's name, for logs. None for whoever an open server lets in.
    name: str | None
    # None for those too, and for another node.
    digest: str | None
    grant: Grant


class Callers:
    """The methods that find a caller give None for a stranger, and may raise StoreError."""

    def __init__(self, store: TokenStore, own_secret: str | None) -> None:
        self.store = store
        # Given at the start, and so never revoked.
        self.own = {}
        if own_secret:
            self.own[digest_of(voucher_of(own_secret))] = Token.of(own_secret, "FIRSTK_TOKEN", EVERYTHING)
        self._tokens = ChainMap(self.own, store)
        # Digests that a cluster has revoked, which hold even if the store can no longer be changed.
        self.revoked_elsewhere: Container[str] = ()
        self._is_open = False

    def open_until_first_token(self) -> None:
        self._is_open = True

    def anonymous(self) -> Caller | None:
        # For good, so that revoking the last token does not throw the server open.
        self._is_open = self._is_open and not self._tokens
        return Caller(None, None, EVERYTHING) if self._is_open else None

    def by_secret(self, secret: str) -> Caller | None:
        digest = digest_of(voucher_of(secret))
        token = self._token(digest)
        return Caller(token.name, digest, token.grant) if token else None

    def by_cookie(self, cookie: str) -> Caller | None:
        voucher, _, rest = cookie.partition(".")
        expiry, _, signature = rest.partition(".")
        digest = digest_of(voucher)
        token = self._token(digest)
        if not (token and signature.isascii()):
            return None
        is_signed = hmac.compare_digest(signature, keyed_hash(token.cookie_key, expiry))
        return Caller(token.name, digest, token.grant) if is_signed and time.time() < int(expiry) else None

    def cookie_for(self, secret: str) -> str:
        """The server keeps nothing of it, so a sign-in outlasts a restart and works on a full disk."""
        voucher, expiry = voucher_of(secret), str(round(time.time() + SIGN_IN_LASTS_S))
        return f"{voucher}.{expiry}.{keyed_hash(self._tokens[digest_of(voucher)].cookie_key, expiry)}"

    def is_revoked(self, caller: Caller) -> bool:
        """While the store cannot be read nobody new gets in, but nobody is thrown out."""
        with suppress(StoreError):
            if caller.digest:
                return not self._token(caller.digest)
            return not (caller.name or self.anonymous())
        return False

    def _token(self, digest: str) -> Token | None:
        return None if digest in self.revoked_elsewhere else self._tokens.get(digest)
