"""Keeps a node's folder of tokens equal to the log in Redis, by giving each what only the other has."""

import asyncio
import time

from ingest_server.access.folder import TokenFolder
from ingest_server.access.tokens import Token
from ingest_server.cluster.token_log import TokenLog
from ingest_server.errors import StoreError
from ingest_server.trouble import Trouble

ROUND_S = 0.25
# Some file systems keep times this coarsely, and would hide a second change so soon after a first.
_COARSEST_TIME_S = 2.0


class TokenExchange:
    def __init__(self, log: TokenLog, folder: TokenFolder) -> None:
        # Whether the last round heard all that the other nodes know.
        self.is_current = False
        self._log, self._folder = log, folder
        self._trouble = Trouble("sharing tokens")
        self._turn = asyncio.Lock()
        # The log's last id and the folder's time, when the two were last made equal.
        self._merged_at: tuple[str | None, float] | None = None

    async def run_round(self) -> None:
        """Raises HubError."""
        async with self._turn:
            try:
                await self._log.read()
                await self._merge()
            except StoreError as error:
                # A full disk keeps new tokens from this node, and no more.
                self._trouble.note(f"fails: {error}")
            except BaseException:
                self.is_current, self._merged_at = False, None
                raise
            else:
                self._trouble.clear()
            self.is_current = True

    async def _merge(self) -> None:
        changed_at_s = self._folder.changed_at_s()
        now_at = self._log.last_id, changed_at_s
        if now_at != self._merged_at or 0 <= time.time() - changed_at_s < _COARSEST_TIME_S:
            await self._log.add(*await asyncio.to_thread(self._revoke_and_compare))
            await asyncio.to_thread(self._take_in_tokens)
            self._merged_at = now_at

    def _revoke_and_compare(self) -> tuple[dict[str, Token], set[str]]:
        """Revokes here what is revoked anywhere. Gives the tokens and revocations that the log lacks."""
        held, revoked_here = set(self._folder), self._folder.revoked()
        revoked = self._log.revoked | revoked_here
        # Those that let somebody in go first, as they need no room on the disk.
        for digest in (*(revoked & held), *(revoked - held - revoked_here)):
            del self._folder[digest]
        unshared = held - revoked - self._log.valid
        tokens = {digest: token for digest in unshared if (token := self._folder.get(digest))}
        return tokens, revoked_here - self._log.revoked

    def _take_in_tokens(self) -> None:
        """One that cannot be read, as from a later release, holds up no other."""
        failure = None
        for digest in self._log.valid - set(self._folder) - self._folder.revoked():
            try:
                self._folder[digest] = self._log.token(digest)
            except StoreError as error:
                failure = error
        if failure:
            raise failure
