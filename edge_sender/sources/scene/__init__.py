"""The generated scene: a source that needs no file and no camera."""

from collections.abc import Generator
from functools import partial
from itertools import count

from edge_sender.sources.capture import Capture, Playhead
from edge_sender.sources.scene.valley import Valley

DEFAULT_SIZE = (640, 360)
DEFAULT_FPS = 20.0


class Scene:
    name = "scene"
    frame_count = None

    def __init__(self, size: tuple[int, int] | None, fps: float | None) -> None:
        self._size = size or DEFAULT_SIZE
        self.fps = fps or DEFAULT_FPS

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        valley = Valley(*self._size)
        for index in count():
            yield Capture(index / self.fps, partial(valley.draw, index / self.fps))
