"""The demo's link in a viewer's hands: a profile, a steady link set by hand, or an outage."""

import asyncio
import time
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path

from ingest_server.history import KEPT_S, SAMPLE_INTERVAL_S
from netem_profiles.link import BYTES_PER_KBIT, UNLIMITED_KBPS, Link
from netem_profiles.load import builtin_names, load_link
from netem_profiles.relay import Relay

OUTAGE_S = 3


def default_link() -> Link:
    return replace(load_link(Path(__file__).with_name("tide.link")), name="tide")


class Steering:
    def __init__(self, relay: Relay) -> None:
        links = (relay.link, default_link(), *map(load_link, builtin_names()))
        self.profiles = {link.name: link for link in links} | {relay.link.name: relay.link}
        self._relay = relay
        self._chosen = relay.link
        self._loop = asyncio.get_running_loop()
        self._outage_end: asyncio.TimerHandle | None = None
        self._history: deque[tuple[float, float | None]] = deque(maxlen=round(KEPT_S / SAMPLE_INTERVAL_S))

    def choose(self, link: Link) -> None:
        """It plays from its beginning, and ends any outage."""
        if self._outage_end:
            self._outage_end.cancel()
        self._chosen, self._outage_end = link, None
        self._relay.switch(link)

    def cut(self) -> None:
        """The chosen link starts again afterwards."""
        if not self._outage_end:
            self._relay.switch(Link.steady(rate_kbps=0))
            self._outage_end = self._loop.call_later(OUTAGE_S, self.choose, self._chosen)

    async def keep_history(self) -> None:
        """Runs until it is cancelled."""
        while True:
            start_s = self._loop.time()
            bytes_before = self._relay.up.capacity_bytes(start_s)
            await asyncio.sleep(SAMPLE_INTERVAL_S)
            end_s = self._loop.time()
            kbps = (self._relay.up.capacity_bytes(end_s) - bytes_before) / BYTES_PER_KBIT / (end_s - start_s)
            # A link with no limit would flatten every other line of the chart.
            self._history.append((time.time(), round(kbps) if kbps < UNLIMITED_KBPS / 100 else None))

    def describe(self, after_s: float) -> dict[str, object]:
        """Its history starts a little before `after_s`, so that it has a value for that very moment."""
        now_s = self._loop.time()
        conditions = self._relay.up.conditions(now_s)
        is_profile = self.profiles.get(self._chosen.name) is self._chosen
        return {
            "profiles": {name: link.about for name, link in self.profiles.items()},
            "profile": self._chosen.name if is_profile else None,
            "link": {key: getattr(conditions, key) for key in ("rate_kbps", "delay_ms", "loss")},
            "outage_s": OUTAGE_S,
            "outage_left_s": max(self._outage_end.when() - now_s, 0) if self._outage_end else 0,
            "relay": {"up": asdict(self._relay.up.counters), "down": asdict(self._relay.down.counters)},
            "history": [
                {"time_s": time_s, "capacity_kbps": kbps}
                for time_s, kbps in self._history
                if time_s > after_s - 4 * SAMPLE_INTERVAL_S
            ],
        }
