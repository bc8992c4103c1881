"""Keeps a node's folder of tokens equal to the others', through a log in Redis.

An entry of the log is `DIGEST TOKEN`, or the digest alone for one that is revoked. Entries are only added,
and a revocation beats a token, so copies merge alike in any order, and any node can refill an empty Redis.
"""

import asyncio
import re
import time
from contextlib import aclosing
from typing import cast

from ingest_server.access.folder import TokenFolder, parse_token, token_text
from ingest_server.cluster.hub import TOKEN_LOG, TOKEN_LOG_ENTRIES, Hub
from ingest_server.errors import StoreError
from ingest_server.trouble import Trouble

ROUND_S = 0.25
# Some file systems keep times this coarsely, and would hide a second change so soon after a first.
_COARSEST_TIME_S = 2.0
_BATCH = 500
_ENTRY = re.compile(r"([0-9a-f]{64})(?: (.+))?")
# All nodes refill an empty log at once, and each entry is to be in it once.
_ADD_IF_NEW = """
if redis.call('exists', KEYS[1]) == 0 then redis.call('del', KEYS[2]) end
for _, entry in ipairs(ARGV) do
    if redis.call('sadd', KEYS[2], entry) == 1 then redis.call('xadd', KEYS[1], '*', 'entry', entry) end
end
"""

_Entries = list[tuple[str, dict[str, str]]]


class TokenExchange:
    def __init__(self, hub: Hub, folder: TokenFolder) -> None:
        # Whether the last round heard all that the other nodes know.
        self.is_current = False
        self._hub, self._folder = hub, folder
        self._trouble = Trouble("sharing tokens")
        self._turn = asyncio.Lock()
        # What the log holds, and the id of its last entry.
        self._texts: dict[str, str] = {}
        self._revoked: set[str] = set()
        self._last_id: str | None = None
        # The folder's time when the two were last found equal.
        self._equal_at_s: float | None = None

    async def run_round(self) -> None:
        """Raises HubError."""
        async with self._turn:
            try:
                await self._read_log()
                await self._merge()
            except BaseException:
                self.is_current, self._equal_at_s = False, None
                raise

    async def _read_log(self) -> None:
        while True:
            async with self._hub.asking():
                batch = await self._hub.redis.xrange(TOKEN_LOG, self._last_id or "-", count=_BATCH)
            entries = cast(_Entries, batch)
            is_last_batch = len(entries) < _BATCH
            if self._last_id and not (entries and entries.pop(0)[0] == self._last_id):
                # Redis has come back empty, or from an old snapshot.
                self._texts, self._revoked, self._last_id, self._equal_at_s = {}, set(), None, None
                continue
            self._note(entries)
            if is_last_batch:
                return

    def _note(self, entries: _Entries) -> None:
        for entry_id, fields in entries:
            self._last_id, self._equal_at_s = entry_id, None
            if not (entry := _ENTRY.fullmatch(fields.get("entry", ""))):
                continue
            if entry[2]:
                self._texts[entry[1]] = entry[2]
            else:
                self._revoked.add(entry[1])

    async def _merge(self) -> None:
        try:
            changed_at_s = self._folder.changed_at_s()
            if changed_at_s != self._equal_at_s or 0 <= time.time() - changed_at_s < _COARSEST_TIME_S:
                await self._add_to_log(await asyncio.to_thread(self._trade))
                await asyncio.to_thread(self._take_in_tokens)
                self._equal_at_s = changed_at_s
        except StoreError as error:
            # A full disk keeps new tokens from this node, and no more.
            self._trouble.note(f"fails: {error}")
        else:
            self._trouble.clear()
        self.is_current = True

    def _trade(self) -> list[str]:
        """Revokes here what is revoked anywhere, and gives the entries that the log lacks."""
        held, revoked_here = set(self._folder), self._folder.revoked()
        revoked = self._revoked | revoked_here
        # Those that let somebody in go first, as they need no room on the disk.
        for digest in (*(revoked & held), *(revoked - held - revoked_here)):
            del self._folder[digest]
        unshared = {digest: self._folder.get(digest) for digest in held - revoked - self._texts.keys()}
        entries = [f"{digest} {token_text(token)}" for digest, token in unshared.items() if token]
        return [*(revoked_here - self._revoked), *entries]

    def _take_in_tokens(self) -> None:
        """One that cannot be read, as from a later release, holds up no other."""
        failure = None
        for digest in self._texts.keys() - set(self._folder) - self._revoked - self._folder.revoked():
            try:
                self._folder[digest] = parse_token(self._texts[digest], "a token in Redis")
            except StoreError as error:
                failure = error
        if failure:
            raise failure

    async def _add_to_log(self, entries: list[str]) -> None:
        for first in range(0, len(entries), _BATCH):
            batch = entries[first : first + _BATCH]
            async with self._hub.asking():
                await self._hub.redis.eval(_ADD_IF_NEW, 2, TOKEN_LOG, TOKEN_LOG_ENTRIES, *batch)


async def exchange_once(redis_url: str, folder: TokenFolder) -> None:
    """For a command that has no node beside it to do so. Raises HubError."""
    async with aclosing(Hub(redis_url)) as hub:
        await TokenExchange(hub, folder).run_round()
