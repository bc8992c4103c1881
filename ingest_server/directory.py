"""The streams by name, and which sender holds each: names are taken, handed over and at last forgotten."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any

from frame_codecs.cores import usable_cores
from frame_codecs.interface import CodecError
from ingest_server.admission import make_room
from ingest_server.audience import Audiences
from ingest_server.decoders import Decoders
from ingest_server.history import SAMPLE_INTERVAL_S
from ingest_server.models.roster import Roster
from ingest_server.notifying.notifier import Notifier
from ingest_server.publisher import FrameObserver, Publisher
from ingest_server.recording.recorder import Recorder
from ingest_server.refusals import Refusals
from ingest_server.settings import ServerSettings
from ingest_server.stream import Stream
from ingest_server.workers import Workers
from protocol.control import Adjustment
from protocol.errors import RefusedError
from protocol.network import Network
from protocol.signalling import Answer, Offer, check_stream_name

log = logging.getLogger(__name__)

NAME_TAKEN = "another sender took this name; give each its own --name"


class Directory:
    def __init__(
        self, decoders: Decoders, roster: Roster, settings: ServerSettings, on_frame: FrameObserver | None
    ) -> None:
        self.streams: dict[str, Stream] = {}
        self.settings, self.on_frame = settings, on_frame
        self.refusals = Refusals()
        self.recorder: Recorder | None = None
        self.workers = Workers(usable_cores())
        self.notifiers: list[Notifier] = []
        self.audiences = Audiences(self.workers.render_pool)
        # A cluster sets these: its name for this server, and what becomes of a forgotten stream's viewers.
        self.node: str | None = None
        self.on_forgotten: Callable[[str], None] = self.audiences.dismiss
        # In order of arrival.
        self.publishers: list[Publisher] = []
        self.holders: dict[str, Publisher] = {}
        self._decoders, self._roster = decoders, roster
        self._endings: set[asyncio.Task[None]] = set()

    async def publish(
        self, name: str, offer: Offer, network: Network, is_revoked: Callable[[], bool]
    ) -> Answer:
        """Raises RefusedError."""
        check_stream_name(name)
        try:
            decoder = await asyncio.to_thread(self._decoders.matching, offer)
        except CodecError as error:
            raise RefusedError(HTTPStatus.UNPROCESSABLE_ENTITY, str(error)) from None
        make_room(name, self.publishers, self.settings)
        if name not in self.streams:
            self._forget_one_if_crowded()
            self.streams[name] = Stream(
                name,
                offer,
                self.audiences.gather(name),
                self.workers,
                self._roster,
                self.notifiers,
                self.node,
            )
        publisher = Publisher(self, self.streams[name], offer, decoder, network, is_revoked)
        self.publishers.append(publisher)
        try:
            return await publisher.answer()
        except BaseException:
            self._release(publisher)
            raise

    def adjust(self, stream: Stream, adjustment: Adjustment) -> None:
        stream.adjustment = adjustment
        if holder := self.holders.get(stream.name):
            holder.connection.peer.tell(adjustment)

    def give_up(self, stream: Stream) -> None:
        """A sender has taken its name at another node."""
        if holder := self.holders.get(stream.name):
            holder.dismiss(NAME_TAKEN)
        self._forget_if_unclaimed(stream)

    def opened(self, publisher: Publisher) -> None:
        stream = publisher.stream
        if replaced := self.holders.get(stream.name):
            replaced.dismiss(NAME_TAKEN)
        self.holders[stream.name] = publisher
        stream.connect(publisher.offer, publisher.decoder, publisher.ask_for_refresh)
        instead = ", in place of the one before" if replaced else ""
        log.info("%s: a sender connected%s (%s)", stream.name, instead, publisher.offer.codec)

    def closed(self, publisher: Publisher, reason: str) -> None:
        stream = publisher.stream
        if self.holders.get(stream.name) is publisher:
            del self.holders[stream.name]
            stream.disconnect()
        # A sender whose UDP is blocked fails in the same way every few seconds.
        if stream.name not in self.holders and reason != stream.offline_reason:
            stream.offline_reason = reason
            log.info("%s: offline: %s", stream.name, reason)
        self._release(publisher)

    async def keep_time(self) -> None:
        """Runs until it is cancelled."""
        while True:
            await asyncio.sleep(SAMPLE_INTERVAL_S)
            for publisher in self.publishers:
                publisher.police()
            for stream in list(self.streams.values()):
                stream.sample()
                since_s = stream.offline_since_s
                if since_s is not None and time.monotonic() - since_s >= self.settings.forget_after_s:
                    self._forget_if_unclaimed(stream)

    async def close(self) -> None:
        await asyncio.gather(*(publisher.connection.close() for publisher in self.publishers))
        await asyncio.gather(*self._endings)
        for stream in self.streams.values():
            stream.close()
        for name in list(self.audiences):
            self.audiences.dismiss(name)

    def wind_up(self, ending: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(ending)
        self._endings.add(task)
        task.add_done_callback(self._endings.remove)

    def _release(self, publisher: Publisher) -> None:
        self.wind_up(publisher.parser.finish())
        if publisher.track:
            publisher.track.close()
        self.publishers.remove(publisher)
        if not publisher.stream.connections_made:
            self._forget_if_unclaimed(publisher.stream)

    def _forget_one_if_crowded(self) -> None:
        """The stream that has been offline for longest makes way."""
        if len(self.streams) >= self.settings.max_streams:
            claimed = {publisher.stream for publisher in self.publishers}
            unclaimed = [stream for stream in self.streams.values() if stream not in claimed]
            self._forget_if_unclaimed(min(unclaimed, key=lambda stream: stream.offline_since_s or 0))

    def _forget_if_unclaimed(self, stream: Stream) -> None:
        if all(publisher.stream is not stream for publisher in self.publishers):
            del self.streams[stream.name]
            stream.close()
            self.on_forgotten(stream.name)
