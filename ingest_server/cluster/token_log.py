"""The tokens as Redis has them: a log that only grows, and this reader's copy of it.

An entry is `DIGEST TOKEN`, or the digest alone for one that is revoked. A revocation beats a token, so copies
merge alike in any order, and any node can refill an empty Redis.
"""

import re
from collections.abc import Iterable, Mapping
from typing import cast

from ingest_server.access.folder import parse_token, token_text
from ingest_server.access.tokens import Token
from ingest_server.cluster.hub import TOKEN_LOG, TOKEN_LOG_ENTRIES, Hub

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


class TokenLog:
    """Its coroutines raise HubError."""

    def __init__(self, hub: Hub) -> None:
        self.revoked: set[str] = set()
        # Those too that the log has since lost.
        self.ever_revoked: set[str] = set()
        # Of the last entry that was read. None for an empty log.
        self.last_id: str | None = None
        self._hub = hub
        self._texts: dict[str, str] = {}

    @property
    def valid(self) -> set[str]:
        return self._texts.keys() - self.revoked

    def token(self, digest: str) -> Token:
        """Raises StoreError."""
        return parse_token(self._texts[digest], "a token in Redis")

    async def read(self) -> None:
        while True:
            async with self._hub.asking():
                batch = await self._hub.redis.xrange(TOKEN_LOG, self.last_id or "-", count=_BATCH)
            entries = cast(_Entries, batch)
            is_last_batch = len(entries) < _BATCH
            if self.last_id and not (entries and entries.pop(0)[0] == self.last_id):
                # Redis has come back empty, or from an old snapshot.
                self._texts, self.revoked, self.last_id = {}, set(), None
                continue
            self._note(entries)
            if is_last_batch:
                return

    async def add(self, tokens: Mapping[str, Token], revoked: Iterable[str]) -> None:
        entries = [*revoked, *(f"{digest} {token_text(token)}" for digest, token in tokens.items())]
        for first in range(0, len(entries), _BATCH):
            batch = entries[first : first + _BATCH]
            async with self._hub.asking():
                await self._hub.redis.eval(_ADD_IF_NEW, 2, TOKEN_LOG, TOKEN_LOG_ENTRIES, *batch)

    def _note(self, entries: _Entries) -> None:
        for entry_id, fields in entries:
            self.last_id = entry_id
            if not (entry := _ENTRY.fullmatch(fields.get("entry", ""))):
                continue
            if entry[2]:
                self._texts[entry[1]] = entry[2]
            else:
                self.revoked.add(entry[1])
                self.ever_revoked.add(entry[1])
