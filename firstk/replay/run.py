"""One contender's run: connect, start the link with the first frame, and watch until the time is up."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import suppress

from edge_sender.racing import first_to_end
from edge_sender.sources import Frame, LiveFeed
from firstk.replay.contenders import Contender
from firstk.replay.recording import Reading, Recording
from firstk.replay.trial import ReplayError, Trial
from netem_profiles.link import Link
from netem_profiles.relay import Relay

log = logging.getLogger(__name__)

START_TIMEOUT_S = 60.0
LEAST_CONNECTING_KBPS = 30.0
# The last frames get this long to arrive. One that is later still counts as arriving then.
RUN_ON_S = 5.0
READING_INTERVAL_S = 0.1


class Run:
    def __init__(self, trial: Trial, contender: Contender, stop: asyncio.Event) -> None:
        self._trial, self._contender, self._stop = trial, contender, stop
        self._recording = Recording(trial.duration_s)
        self._is_connected, self._has_begun = asyncio.Event(), asyncio.Event()
        self._newest: asyncio.Queue[Frame] = asyncio.Queue(1)

    async def record(self) -> Recording | None:
        """None if it was stopped before it began."""
        async with Relay(_link_to_connect_on(self._trial.link), self._trial.seed) as relay:
            await first_to_end(
                self._contender.carry(self._frames(), relay, self._recording),
                self._recording.viewer.watch(),
                self._capture(relay),
                self._watch(relay),
                self._stop.wait(),
            )
        return self._recording if len(self._recording.readings) > 1 else None

    async def _frames(self) -> AsyncIterator[Frame]:
        self._is_connected.set()
        while True:
            yield await self._newest.get()

    async def _capture(self, relay: Relay) -> None:
        """Apart from the contender, so that a frame which it is too busy to take counts against it."""
        await self._is_connected.wait()
        async with LiveFeed(self._trial.source, loop=True) as feed:
            async for frame in feed:
                if not self._has_begun.is_set():
                    relay.switch(self._trial.link)
                    self._read(relay)
                    self._has_begun.set()
                    log.info("connected; the link starts now")
                self._recording.captures.append(frame.time_s)
                with suppress(asyncio.QueueEmpty):
                    self._newest.get_nowait()
                self._newest.put_nowait(frame)

    async def _watch(self, relay: Relay) -> None:
        try:
            await asyncio.wait_for(self._has_begun.wait(), START_TIMEOUT_S)
        except TimeoutError:
            if self._is_connected.is_set():
                raise ReplayError(f"{self._trial.source.name} gave no picture; check the camera") from None
            raise ReplayError(f"{self._contender.name} could not connect; try a shorter --rtt") from None
        recording = self._recording
        start = recording.readings[0].at
        end, rebinds_s = start + self._trial.duration_s, sorted(self._trial.rebinds_s)
        try:
            while (left_s := end - time.monotonic()) > 0:
                await asyncio.sleep(min(left_s, READING_INTERVAL_S))
                self._read(relay)
                while rebinds_s and start + rebinds_s[0] <= time.monotonic():
                    rebinds_s.pop(0)
                    await relay.rebind()
            last = recording.captures[-1]
            while time.monotonic() < end + RUN_ON_S and not any(
                f.captured >= last for f in recording.shown[-1:]
            ):
                await asyncio.sleep(READING_INTERVAL_S)
        finally:
            recording.ended_at = time.monotonic()

    def _read(self, relay: Relay) -> None:
        now, counted = time.monotonic(), relay.up.counters
        dropped = counted.lost_packets + counted.overflowed_packets
        capacity_bytes = relay.up.capacity_bytes(now)
        self._recording.readings.append(
            Reading(
                now,
                counted.sent_bytes,
                counted.delivered_bytes,
                capacity_bytes,
                counted.sent_packets,
                dropped,
            )
        )


def _link_to_connect_on(link: Link) -> Link:
    """Steady and lossless, so that each contender meets the real link with its first frame."""
    rates_kbps = (step.conditions.rate_kbps for step in link.up.steps)
    return Link.steady(
        max(next(filter(None, rates_kbps), 0), LEAST_CONNECTING_KBPS), 1000 * link.round_trip_s()
    )
