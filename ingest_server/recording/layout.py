"""Where segments lie and what their names say. The names are the only index; docs/recording.md has them."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ingest_server.recording.coverage import Coverage, Span
from protocol.errors import RefusedError
from protocol.fk_file import TICKS_PER_S, FkError, FkReader
from protocol.signalling import check_stream_name

log = logging.getLogger(__name__)

TICKS_PER_MS = TICKS_PER_S // 1000

_NAME = re.compile(r"(?P<stamp>\d{8}T\d{6}\.\d{3}Z)(?P<spans>(_\d+-\d+)*)\.fk", re.ASCII)


@dataclass(frozen=True, slots=True)
class Segment:
    stream: str
    path: Path
    spans: tuple[Span, ...]
    size_bytes: int

    @property
    def start_ms(self) -> int:
        return self.spans[0].start_ms

    @property
    def end_ms(self) -> int:
        return self.spans[-1].end_ms

    @property
    def is_open(self) -> bool:
        return "_" not in self.path.name

    @property
    def closed_path(self) -> Path:
        """Its name once it has stopped growing."""
        zero_ms = self.start_ms
        spans = "".join(f"_{start_ms - zero_ms}-{end_ms - zero_ms}" for start_ms, end_ms in self.spans)
        return self.path.with_name(f"{stamp(zero_ms)}{spans}.fk")

    def locate(self) -> Path:
        """Its path, even if it has been closed since it was listed."""
        renamed = () if self.path.exists() else self.path.parent.glob(f"{stamp(self.start_ms)}_*.fk")
        return next(iter(renamed), self.path)

    def read(self) -> bytes:
        """Raises OSError."""
        return self.locate().read_bytes()


def stamp(time_ms: int) -> str:
    return f"{_utc(time_ms):%Y%m%dT%H%M%S}.{time_ms % 1000:03}Z"


def growing_path(root: Path, stream: str, start_ms: int) -> Path:
    return root / stream / f"{_utc(start_ms):%Y-%m-%d}" / f"{stamp(start_ms)}.fk"


def times_ms(reader: FkReader) -> list[int]:
    return [frame.info.ticks // TICKS_PER_MS for frame in reader.frames]


def find_segments(root: Path) -> list[Segment]:
    """Only plain files with a segment's name, in a segment's place. Nothing else is ever touched."""
    segments = []
    for path in (path for folder in _stream_folders(root) for path in folder.glob("*/*.fk")):
        try:
            if segment := _segment_at(root, path):
                segments.append(segment)
        except (OSError, FkError, ValueError, OverflowError) as error:
            log.warning("%s is not a segment, and is left alone: %s", path, error)
    return segments


def _stream_folders(root: Path) -> Iterator[Path]:
    for folder in root.glob("*"):
        with suppress(RefusedError):
            yield root / check_stream_name(folder.name)


def _segment_at(root: Path, path: Path) -> Segment | None:
    named, stream = _NAME.fullmatch(path.name), path.parent.parent.name
    if not named or path.is_symlink() or not path.is_file():
        return None
    start_ms = round(1000 * datetime.fromisoformat(named["stamp"]).timestamp())
    if path.parent != growing_path(root, stream, start_ms).parent:
        return None
    size_bytes = path.stat().st_size
    pairs = re.findall(r"(\d+)-(\d+)", named["spans"])
    spans: Sequence[Span] = [Span(start_ms + int(first), start_ms + int(last)) for first, last in pairs]
    return Segment(stream, path, tuple(spans or _spans_inside(path, start_ms, size_bytes)), size_bytes)


def _spans_inside(path: Path, start_ms: int, size_bytes: int) -> list[Span]:
    """For a segment that was never closed. A power cut can leave one empty."""
    coverage = Coverage(start_ms)
    if size_bytes:
        with path.open("rb") as file:
            for time_ms in times_ms(FkReader(file, path.name))[1:]:
                coverage.add(time_ms)
    return coverage.spans


def _utc(time_ms: int) -> datetime:
    return datetime.fromtimestamp(time_ms // 1000, UTC)
