"""The connection to Redis, the names of what is kept there, and what its failures mean to a person."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from redis.asyncio import Redis
from redis.exceptions import AuthenticationError, RedisError

from ingest_server.errors import HubError
from ingest_server.trouble import Trouble

log = logging.getLogger(__name__)

# The number is the version of all that nodes say to each other here.
_PREFIX = "firstk:1:"
NODES, HOLDINGS, JUST_PLACED = f"{_PREFIX}nodes", f"{_PREFIX}holdings", f"{_PREFIX}placed"
TOKEN_LOG, TOKEN_LOG_ENTRIES = f"{_PREFIX}tokens:log", f"{_PREFIX}tokens:entries"

TIMEOUT_S = 2.0
# Each stream whose events are followed takes one.
_MAX_CONNECTIONS = 4096


class Hub:
    def __init__(self, url: str) -> None:
        self.redis: Redis = Redis.from_url(
            url,
            protocol=2,
            decode_responses=True,
            # The client's own uses asyncio.wait_for, which in Python 3.11 can swallow a cancellation.
            socket_timeout=None,
            max_connections=_MAX_CONNECTIONS,
        )
        self.trouble = Trouble("Redis")
        self._failing: set[object] = set()
        place = self.redis.connection_pool.connection_kwargs
        # None for a Unix socket.
        self.host: str | None = place.get("host")
        # Channels, unlike keys, are common to all of a server's databases.
        self.events_prefix = f"{_PREFIX}{place.get('db', 0)}:events:"

    async def aclose(self) -> None:
        await self.redis.aclose()

    @asynccontextmanager
    async def asking(self, within_s: float = TIMEOUT_S) -> AsyncIterator[None]:
        """Goes round every use of `redis`. Raises HubError, which never holds the password."""
        try:
            async with asyncio.timeout(within_s):
                yield
        except TimeoutError:
            raise HubError(
                f"has not answered in {within_s:g} s; check --redis, and that Redis runs"
            ) from None
        except AuthenticationError:
            raise HubError("refuses the password; give --redis as redis://:PASSWORD@HOST:PORT") from None
        except (RedisError, OSError) as error:
            raise HubError(f"fails: {str(error).rstrip('.')}; check --redis, and that Redis runs") from None

    async def repeat(self, step: Callable[[], Awaitable[None]], interval_s: float) -> None:
        """Runs until it is cancelled, through any outage."""
        while True:
            await asyncio.sleep(interval_s)
            try:
                await step()
            except HubError as error:
                self._failing.add(step)
                self.trouble.note(error.complaint)
            except Exception:
                # Or the node would run on, cut off from the others, with nothing in its log.
                log.exception("a fault in keeping in touch with the cluster")
            else:
                # One that only reads may work while another cannot write.
                self._failing.discard(step)
                if not self._failing:
                    self.trouble.clear()
