"""A picture, or a folder of pictures, as a source."""

import re
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from edge_sender.sources.capture import Capture, Playhead, SourceError

PICTURE_SUFFIXES = frozenset(
    {".avif", ".bmp", ".jfif", ".jp2", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
)


@dataclass(frozen=True)
class Stills:
    name: str
    paths: list[Path]
    fps: float

    @property
    def frame_count(self) -> int:
        return len(self.paths)

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        # Imported here, so that a sender of video does not hold Pillow in memory.
        from edge_sender.sources.picture_file import read_picture

        for index, path in enumerate(self.paths):
            yield Capture(index / self.fps, partial(read_picture, path))


def pictures_in(folder: Path) -> list[Path]:
    """In natural order, so that 2.png comes before 10.png. Other files, and hidden ones, are passed over."""
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in PICTURE_SUFFIXES and not path.name.startswith(".") and path.is_file()
    ]
    if not paths:
        raise SourceError(f"{folder} holds no pictures; give a folder of PNG, JPEG or WebP files, or a video")
    return sorted(paths, key=_natural_order)


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", path.stem.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
