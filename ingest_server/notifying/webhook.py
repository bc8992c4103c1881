"""Events to an HTTP address, in order, signed as Standard Webhooks (standardwebhooks.com) lays down."""

import asyncio
import json
import secrets
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any

import aiohttp
import standardwebhooks
from yarl import URL

from ingest_server.notifying.notifier import FLUSH_S, Delivery, Notifier

MAX_WAITING_EVENTS = 1000
TIMEOUT_S = 15.0
# Before each attempt.
PAUSES_S: tuple[float, ...] = (0, 1, 2, 4, 8, 16, 32)


class Webhook(Notifier):
    def __init__(self, url: URL, key: bytes, only_changes: bool) -> None:
        # The path is often the secret.
        super().__init__("webhook", f"the webhook at {url.host}:{url.port}")
        self._url, self._signer, self._only_changes = url, standardwebhooks.Webhook(key), only_changes
        self._waiting: asyncio.Queue[Mapping[str, Any]] = asyncio.Queue(MAX_WAITING_EVENTS)

    def start(self, node: str | None) -> None:
        self._task = asyncio.create_task(self._work())

    def tell(self, event: Mapping[str, Any]) -> None:
        if self._only_changes and not (event["new_tracks"] or event["ended_tracks"]):
            return
        if self._waiting.full():
            self._waiting.get_nowait()
            self._settle(Delivery.DROPPED)
        self._waiting.put_nowait(event)

    async def stop(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._waiting.join(), FLUSH_S)
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _work(self) -> None:
        timeout, no_cookies = aiohttp.ClientTimeout(TIMEOUT_S), aiohttp.DummyCookieJar()
        async with aiohttp.ClientSession(timeout=timeout, cookie_jar=no_cookies) as http:
            while True:
                self._settle(await self._deliver(http, await self._waiting.get()))

    def _settle(self, outcome: Delivery) -> None:
        self.counts[outcome] += 1
        self._waiting.task_done()

    async def _deliver(self, http: aiohttp.ClientSession, event: Mapping[str, Any]) -> Delivery:
        happened = datetime.fromtimestamp(event["time_s"], UTC).isoformat(timespec="milliseconds")
        body = json.dumps({"type": "detections", "timestamp": happened, "data": event})
        message_id = f"msg_{secrets.token_hex(16)}"
        for pause_s in PAUSES_S:
            await asyncio.sleep(pause_s)
            if not (complaint := await self._attempt(http, message_id, body)):
                self.trouble.clear()
                return Delivery.SENT
            self.trouble.note(complaint)
        return Delivery.FAILED

    async def _attempt(self, http: aiohttp.ClientSession, message_id: str, body: str) -> str | None:
        """What went wrong, if anything."""
        now = datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message_id, now, body),
        }
        try:
            async with http.post(self._url, data=body, headers=headers, allow_redirects=False) as response:
                status = response.status
        except TimeoutError:
            return f"did not answer in {TIMEOUT_S:g} s"
        except aiohttp.ClientConnectorError as error:
            return f"cannot be reached ({error.os_error})"
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return f"gave no answer that can be read ({type(error).__name__})"
        if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            return None
        return f"answered {status}" + ("; give the final address" if status < HTTPStatus.BAD_REQUEST else "")
