"""What the viewers of one name attend to, whichever node has the camera. So they watch on when it moves."""

from concurrent.futures import Executor

from ingest_server.events import Events
from ingest_server.newest_reports import NewestReports
from ingest_server.pictures import PictureFeed


class Audience:
    def __init__(self, render_pool: Executor) -> None:
        self.pictures = PictureFeed(render_pool)
        self.events = Events()
        self.reports = NewestReports()


class Audiences(dict[str, Audience]):
    def __init__(self, render_pool: Executor) -> None:
        self._render_pool = render_pool

    def gather(self, name: str) -> Audience:
        """The one that is there, or else a new one."""
        if name not in self:
            self[name] = Audience(self._render_pool)
        return self[name]

    def dismiss(self, name: str) -> None:
        """Its open responses end."""
        if audience := self.pop(name, None):
            audience.pictures.close()
            audience.events.close()
