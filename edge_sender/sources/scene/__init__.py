"""The generated scene: a source that needs no file and no camera."""

from collections.abc import Generator
from functools import partial
from itertools import count

from edge_sender.sources.capture import Capture, Playhead

DEFAULT_SIZE = (640, 360)
DEFAULT_FPS = 20.0
# Beyond these, the scene is drawn at the limit and scaled like any other source.
_LEAST_HEIGHT_PX, _MOST_HEIGHT_PX, _WIDEST_ASPECT = 180, 720, 2.5


class Scene:
    name = "scene"
    frame_count = None

    def __init__(self, size: tuple[int, int] | None, fps: float | None) -> None:
        width, height = size or DEFAULT_SIZE
        drawn_height = min(max(height, _LEAST_HEIGHT_PX), _MOST_HEIGHT_PX)
        aspect = min(max(width / height, 1 / _WIDEST_ASPECT), _WIDEST_ASPECT)
        self._size = round(aspect * drawn_height), drawn_height
        self.fps = fps or DEFAULT_FPS

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        # Imported here, so that a sender of video does not hold the drawing code in memory.
        from edge_sender.sources.scene.valley import Valley

        valley = Valley(*self._size)
        for index in count():
            yield Capture(index / self.fps, partial(valley.draw, index / self.fps))
