"""The newest `detections` event of each of a stream's models, for viewers, who must never fall behind."""

import asyncio
from collections.abc import Collection

from ingest_server.models.watcher import Report


class NewestReports:
    def __init__(self) -> None:
        # Replaced and never changed, so that a viewer can tell by identity what it has seen.
        self._reports: list[Report] = []
        self._news = asyncio.Event()

    def note(self, report: Report) -> None:
        self.replace([*(each for each in self._reports if each["model"] != report["model"]), report])

    def keep_only(self, models: Collection[str]) -> None:
        self.replace([each for each in self._reports if each["model"] in models])

    async def after(self, seen: list[Report] | None) -> list[Report]:
        while self._reports is seen or not (self._reports or seen):
            await self._news.wait()
        return self._reports

    def replace(self, reports: list[Report]) -> None:
        self._reports = reports
        self._news.set()
        self._news = asyncio.Event()
