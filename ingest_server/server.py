"""The server as a whole: its parts put together, listening, and stopped in order."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import AsyncExitStack
from ipaddress import ip_address
from typing import Self

from aiohttp import web
from aiohttp.http import HttpProcessingError
from yarl import URL

from frame_codecs.interface import CodecError, CodecOptions
from ingest_server.access.callers import Callers
from ingest_server.access.first_token import hand_over_first_token
from ingest_server.access.folder import TokenFolder
from ingest_server.access.tokens import TokenStore, list_tokens
from ingest_server.cluster.cluster import Cluster
from ingest_server.cluster.own_node import OwnNode
from ingest_server.decoders import Decoders
from ingest_server.directory import Directory
from ingest_server.errors import ServerError
from ingest_server.models.roster import Roster
from ingest_server.notifying.addresses import SECRET_RECIPE, broker_url, webhook_key, webhook_url
from ingest_server.notifying.mqtt import Mqtt
from ingest_server.notifying.notifier import Notifier
from ingest_server.notifying.webhook import Webhook
from ingest_server.publisher import FrameObserver
from ingest_server.recording.archive import Archive
from ingest_server.settings import ServerSettings
from ingest_server.web.app import make_app
from ingest_server.web.cluster.app import add_cluster
from ingest_server.web.guard import Guard
from ingest_server.web.keys import SEATS
from ingest_server.web.listener import REQUEST_TIMEOUT_S, Listener
from ingest_server.web.recordings import add_recordings
from ingest_server.web.sites import Sites

# How long a stalled viewer may hold up a stop.
SHUTDOWN_GRACE_S = 0.5


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A client that garbles HTTP gets its 400. aiohttp would log its lines too, and any token in them."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


class Server:
    """Runs while it is entered. Making and entering it raise ServerError.

        async with Server(ServerSettings(port=0), on_frame=observe) as server:
            print(server.url)

    `on_frame` gets a stream's name and each of its decoded frames, on the event loop, and must be quick.
    It counts as a viewer of every stream.
    Tokens are kept in `tokens`, or else only in memory.
    Routes added to `app` before entering are guarded like the rest.
    """

    url: str

    def __init__(
        self,
        settings: ServerSettings,
        on_frame: FrameObserver | None = None,
        tokens: TokenStore | None = None,
    ) -> None:
        self._settings = settings
        options = CodecOptions(provider=settings.provider, threads=settings.decode_threads)
        self._decoders = Decoders(settings.model, options)
        self._roster = Roster(settings.detect, options)
        callers = Callers({} if tokens is None else tokens, settings.secret)
        self.directory = Directory(self._decoders, self._roster, settings, on_frame)
        self.directory.notifiers += _notifiers(settings)
        self._listener = Listener(self.directory.refusals)
        self._guard = Guard(callers, Sites(settings.allow_host, settings.trusted_proxy), self._listener)
        self.app = make_app(settings, self.directory, self._guard)
        self.archive = Archive(settings)
        self.directory.recorder = self.archive.recorder
        add_recordings(self.app, self.archive)

    async def __aenter__(self) -> Self:
        try:
            await asyncio.to_thread(self._decoders.preload)
            await asyncio.to_thread(self._roster.preload)
        except CodecError as error:
            raise ServerError(str(error)) from None
        async with AsyncExitStack() as stack:
            if cluster := self._make_cluster():
                await stack.enter_async_context(cluster.connected())
            await self._choose_who_gets_in()
            stack.callback(self.directory.workers.stop)
            stack.push_async_callback(self._roster.stop)
            # They start once the node has its name, and stop after the senders have gone.
            notifying = await stack.enter_async_context(AsyncExitStack())
            await stack.enter_async_context(self.archive)
            runner = web.AppRunner(
                self.app,
                logger=log,
                access_log=None,
                handler_cancellation=True,
                keepalive_timeout=REQUEST_TIMEOUT_S,
                shutdown_timeout=SHUTDOWN_GRACE_S,
            )
            await runner.setup()
            stack.push_async_callback(runner.cleanup)
            assert runner.server
            port = await self._listener.listen(runner.server, self._settings.host, self._settings.port)
            stack.callback(port.close)
            address, number, *_ = port.sockets[0].getsockname()
            self.url = str(URL.build(scheme="http", host=address, port=number))
            if cluster:
                await stack.enter_async_context(cluster.joined(URL(self.url)))
            for notifier in self.directory.notifiers:
                notifier.start(self.directory.node)
                notifying.push_async_callback(notifier.stop)
            stack.callback(asyncio.create_task(self.directory.keep_time()).cancel)
            stack.callback(asyncio.create_task(self._guard.end_revoked_requests()).cancel)
            self._running = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._running.aclose()

    def _make_cluster(self) -> Cluster | None:
        if not self._settings.redis:
            if self._settings.node_address:
                raise ServerError(
                    "--node-address is for a node of a cluster; give --redis too, or leave it out"
                )
            return None
        if not isinstance(folder := self._guard.callers.store, TokenFolder):
            raise ServerError("a node of a cluster keeps its tokens on disk; give it a TokenFolder")
        own = OwnNode(self.directory, self.archive.catalog, self.app[SEATS])
        cluster = Cluster(self._settings.redis.get_secret_value(), folder, self.directory, own)
        add_cluster(self.app, cluster)
        return cluster

    async def _choose_who_gets_in(self) -> None:
        settings, callers = self._settings, self._guard.callers
        # A damaged store stops the start, and not some later camera.
        list_tokens(callers.store)
        if is_loopback := await _is_loopback(settings.host):
            self._guard.sites.listens_on = settings.host.lower()
        if settings.redis:
            # Nodes that start together would each make a first token.
            if not (settings.secret or callers.store):
                log.warning("nobody can get in yet; make a token with `firstk token create --redis`")
        elif is_loopback and not (settings.allow_host or settings.trusted_proxy):
            callers.open_until_first_token()
        elif not settings.secret:
            hand_over_first_token(callers.store, settings.data)


def _notifiers(settings: ServerSettings) -> Iterator[Notifier]:
    if settings.mqtt:
        yield Mqtt(broker_url(settings.mqtt.get_secret_value()))
    if settings.webhook:
        if not settings.webhook_secret:
            raise ServerError(f"a webhook is always signed; give --webhook-secret too. {SECRET_RECIPE}")
        url, secret = settings.webhook.get_secret_value(), settings.webhook_secret.get_secret_value()
        yield Webhook(webhook_url(url), webhook_key(secret), settings.webhook_when == "change")


async def _is_loopback(host: str) -> bool:
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise ServerError(
            f"{host!r} is no known address; give --host one such as 127.0.0.1 or 0.0.0.0"
        ) from None
    return all(ip_address(address[0]).is_loopback for *_, address in found)
