"""One model looking at one stream. It holds no queue: when it is free, it takes the newest frame."""

import asyncio
import time
from collections.abc import Callable, Mapping
from functools import partial

from frame_codecs.vision.detections import Detection
from frame_codecs.vision.tracking import Tracker
from ingest_server.models.roster import Assignment
from ingest_server.models.sight import Glimpse, Sight
from ingest_server.models.stats import Fate, ModelStats
from ingest_server.trouble import Trouble

EVENT_VERSION = 1
HUNG_AFTER_S = 10.0

Report = Mapping[str, object]


class Watcher:
    def __init__(self, stream: str, assignment: Assignment, publish: Callable[[Report], None]) -> None:
        self._assignment = assignment
        self.trouble = Trouble(f"{stream}: the model {assignment.model.name}")
        self.stats = ModelStats(assignment.model.description.output)
        self._stream, self._publish = stream, publish
        self._tracker = Tracker(assignment.min_score)
        self._track_ids: set[int] = set()
        self._waiting: Glimpse | None = None
        self._seen: Sight | None = None
        self._found: list[Detection] = []
        self._task: asyncio.Task[None] | None = None

    def offer(self, glimpse: Glimpse) -> None:
        if self._waiting:
            self.stats.frames[Fate.SKIPPED] += 1
        self._waiting = glimpse
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._work())

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _work(self) -> None:
        while self._waiting:
            await self._assignment.lane.wait_for_turn()
            # Chosen only now, so that the wait does not age it.
            glimpse, self._waiting, started_s = self._waiting, None, time.monotonic()
            await self._look_at(glimpse)
            if max_fps := self._assignment.max_fps:
                await asyncio.sleep(started_s + 1 / max_fps - time.monotonic())

    async def _look_at(self, glimpse: Glimpse) -> None:
        repeats, started_s = glimpse.sight is self._seen, time.monotonic()
        hung = f"has not answered for {HUNG_AFTER_S:g} s; the video goes on"
        alarm = asyncio.get_running_loop().call_later(HUNG_AFTER_S, self.trouble.note, hung)
        try:
            found = await self._assignment.lane.run(partial(self._follow, glimpse))
        except Exception as error:  # Whatever a stranger's model raises.
            self.stats.frames[Fate.FAILED] += 1
            self.trouble.note(f"failed, and the video goes on: {error}")
            return
        finally:
            alarm.cancel()
        self.trouble.clear()
        self.stats.frames[Fate.REPEATED if repeats else Fate.INFERRED] += 1
        if not repeats:
            self.stats.times.observe(time.monotonic() - started_s)
        self._report(glimpse, found, repeats)

    def _follow(self, glimpse: Glimpse) -> list[Detection]:
        if glimpse.sight is not self._seen:
            self._found = glimpse.sight.shown_to(self._assignment.model, self._tracker.least_score)
            self._seen = glimpse.sight
        followed = self._tracker.update(self._found, glimpse.sight.size, glimpse.captured_at_s)
        return [each for each in followed if each.score >= self._assignment.min_score]

    def _report(self, glimpse: Glimpse, found: list[Detection], repeats: bool) -> None:
        before, self._track_ids = self._track_ids, self._tracker.track_ids
        self.stats.count(found, [each for each in found if each.track not in before])
        width, height = glimpse.sight.size
        self._publish(
            {
                "version": EVENT_VERSION,
                "stream": self._stream,
                "model": self._assignment.model.name,
                "id": glimpse.frame_id,
                "time_s": glimpse.time_s,
                "width": width,
                "height": height,
                "repeats": repeats,
                "detections": [each.to_json() for each in found],
                "new_tracks": sorted(self._track_ids - before),
                "ended_tracks": sorted(before - self._track_ids),
            }
        )
