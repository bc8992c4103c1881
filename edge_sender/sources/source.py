"""Opens whatever a user names as a SOURCE, and gives its frames the size and rate asked for."""

import logging
import math
import os
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import av

from edge_sender.scaling import Size, rung_within, scale_picture, size_at_rung, size_within_codec_limits
from edge_sender.sources.camera import Camera, check_url
from edge_sender.sources.capture import DEFAULT_FPS, Capture, Frame, Playhead, Reader, Scalable, SourceError
from edge_sender.sources.scene import Scene
from edge_sender.sources.stills import PICTURE_SUFFIXES, Stills, pictures_in
from edge_sender.sources.video import VideoFile
from frame_codecs.picture import MAX_SIDE_PX, MIN_SIDE_PX, Picture, size_is_supported

log = logging.getLogger(__name__)

SCENE = "scene"
BOARD_PREFIXES = ("serial:", "tcp:")
# The device number that tells a camera under any name, as a container may map it.
_V4L2_MAJOR = 81


@dataclass
class Source:
    reader: Reader
    # All three may be changed while it plays.
    size: tuple[int, int] | None = None
    max_fps: float | None = None
    # What a slow processor allows. It applies only to live play.
    max_area_px: float = math.inf
    _has_logged_limit: bool = field(default=False, init=False)

    @property
    def name(self) -> str:
        """Safe to log: it holds no password."""
        return self.reader.name

    @property
    def is_camera(self) -> bool:
        return isinstance(self.reader, Camera)

    @property
    def is_stills(self) -> bool:
        return isinstance(self.reader, Stills)

    @property
    def is_endless(self) -> bool:
        return isinstance(self.reader, Camera | Scene)

    @property
    def fps(self) -> float:
        """The nominal rate; for a camera, only a guess. Each frame has its real time."""
        return min(self.reader.fps, self.max_fps or math.inf)

    @property
    def frame_count(self) -> int | None:
        """An estimate, for progress. None if there is no telling."""
        count = self.reader.frame_count
        return count and math.ceil(count * self.fps / self.reader.fps)

    def frames(self) -> Generator[Frame]:
        """Every frame from the start, as fast as the caller takes them, with times that rise from 0."""
        with closing(self.captures(playhead=lambda: 0.0)) as captures:
            for capture in captures:
                yield Frame(capture.develop(), capture.time_s)

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        """They develop at the size that was asked for, or at their own."""
        with closing(self.unscaled_captures(playhead)) as captures:
            for capture in captures:
                yield replace(capture, develop=partial(self._fitted, capture.develop))

    def unscaled_captures(self, playhead: Playhead) -> Generator[Capture]:
        """The reader's captures at no more than `max_fps`, for `develop_live`."""
        taken_s, previous_s, decode_s = -math.inf, None, 0.0
        with closing(self.reader.captures(playhead)) as captures:
            for capture in captures:
                own_interval_s = 1 / self.reader.fps
                if previous_s is not None:
                    own_interval_s = (capture.time_s - previous_s) / (1 + capture.dropped_frames)
                previous_s, decode_s = capture.time_s, decode_s + capture.decode_s
                max_fps = self.max_fps
                interval_s = 1 / max_fps if max_fps else 0.0
                due_s = max(taken_s + interval_s, 0.0)
                # The slack keeps jitter from costing a frame. The schedule holds the mean rate all the same.
                if capture.time_s >= due_s - interval_s / 4:
                    taken_s = max(due_s, capture.time_s - interval_s / 2)
                    yield replace(capture, decode_s=decode_s, interval_s=max(interval_s, own_interval_s))
                    decode_s = 0.0

    def develop_live(self, capture: Capture) -> tuple[Picture, Size]:
        """The picture within `max_area_px`, and the size that it would have without that limit."""
        with self._explaining_conversion_errors():
            scalable = capture.scalable
            if not scalable:
                whole = capture.develop()
                scalable = Scalable(whole.size, partial(scale_picture, whole))
            full_size = self._checked(self.size or self._within_codec_limits(scalable.size))
            size = size_at_rung(full_size, rung_within(full_size, self.max_area_px))
            return scalable.develop_at(size), full_size

    def _within_codec_limits(self, own_size: Size) -> Size:
        size = size_within_codec_limits(own_size)
        if size != own_size and not self._has_logged_limit:
            self._has_logged_limit = True
            log.info("%s is %dx%d, which is more than 4K; scaling it to %dx%d", self.name, *own_size, *size)
        return size

    def _fitted(self, develop: Callable[[], Picture]) -> Picture:
        with self._explaining_conversion_errors():
            picture = develop()
        return picture.resized(*self._checked(self.size or picture.size))

    def _checked(self, size: Size) -> Size:
        if not size_is_supported(*size):
            raise SourceError(
                f"{self.name} would be {size[0]}x{size[1]}, but a side must be {MIN_SIDE_PX} to "
                f"{MAX_SIDE_PX} pixels and the whole no more than 4K; choose a size with --size"
            )
        return size

    @contextmanager
    def _explaining_conversion_errors(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            raise SourceError(
                f"cannot convert the colours of {self.name} ({error.strerror}); convert it to yuv420p"
            ) from None


def open_source(
    spec: str | Path,
    size: tuple[int, int] | None = None,
    fps: float | None = None,
    *,
    verify_camera: bool = False,
) -> Source:
    """A missing or foreign file is refused here. A camera is not contacted until it is read.

    `fps` is the rate at which pictures and the scene play, and the most that is taken from anything else.
    `verify_camera` checks the TLS certificate of an https or rtsps camera.
    """
    if fps is not None and not 0 < fps < math.inf:
        raise SourceError(f"the frame rate must be above 0, not {fps:g}")
    try:
        return Source(_reader(str(spec), size, fps, verify_camera), size, fps)
    except OSError as error:
        raise SourceError(f"cannot read {spec} ({error.strerror}); check the path and its rights") from None


def _reader(spec: str, size: tuple[int, int] | None, fps: float | None, verify_camera: bool) -> Reader:
    path = Path(spec)
    if spec == SCENE:
        return Scene(size, fps)
    if spec.startswith(BOARD_PREFIXES):
        raise SourceError(f"{spec} is a board, which codes its own frames; only `firstk send` takes one")
    if "://" in spec:
        check_url(spec)
        return Camera(spec, size, fps, verify_camera)
    if re.match(r"/dev/(video\d|v4l/)", spec):
        return Camera(spec, size, fps)
    if not spec or not path.exists():
        raise SourceError(
            f"there is no {spec!r}; give a video, a picture, a folder of pictures, "
            f"a camera such as /dev/video0, an rtsp:// or http:// URL, or '{SCENE}'"
        )
    if path.is_char_device() and os.major(path.stat().st_rdev) == _V4L2_MAJOR:
        return Camera(spec, size, fps)
    if path.is_dir():
        return Stills(spec, pictures_in(path), fps or DEFAULT_FPS)
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return Stills(spec, [path], fps or DEFAULT_FPS)
    return VideoFile(path)
