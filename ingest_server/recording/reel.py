"""A segment read into memory, with how its frames descend from one another."""

from bisect import bisect_right
from io import BytesIO

from frame_codecs.picture import size_is_supported
from ingest_server.recording.layout import Segment, times_ms
from protocol.fk_file import FkError, FkReader


class PlaybackError(Exception):
    """A recording cannot be shown. The message names the cause and the cure."""


class DamageError(PlaybackError):
    """Only this part of it cannot."""


class Reel:
    def __init__(self, segment: Segment) -> None:
        # The same while it grows, and once it is closed.
        self.key, self.name = (segment.stream, segment.start_ms), segment.path.name
        try:
            self.reader = FkReader(BytesIO(segment.read()), self.name)
        except OSError as error:
            raise PlaybackError(f"cannot read {self.name} ({error.strerror}); choose another time") from None
        except FkError as error:
            raise DamageError(str(error)) from None
        sizes = {frame.info.size for frame in self.reader.frames}
        if not (sizes and all(size_is_supported(*size) for size in sizes)):
            raise DamageError(f"{self.name} is damaged; choose another time")
        self.times_ms = times_ms(self.reader)
        # For each frame, the one that brought its picture: itself, unless it is a repeat.
        self.origins: list[int] = []
        # For each predicted frame, the origin of its reference, and how many steps lead to one that is alone.
        self.parents: dict[int, int] = {}
        self.depths: dict[int, int] = {}
        # The frames that later ones lean on, and the last, as the segment may grow.
        self.leant_on = {len(self.times_ms) - 1}
        for index, frame in enumerate(self.reader.frames):
            self.origins.append(index)
            if distance := frame.info.reference_distance:
                self.leant_on.add(parent := self.origins[index - distance])
                if frame.info.k:
                    self.parents[index], self.depths[index] = parent, self.depths.get(parent, 0) + 1
                else:
                    self.origins[index] = parent

    def index_at(self, time_ms: int) -> int:
        """The frame that was on show then."""
        return max(bisect_right(self.times_ms, time_ms) - 1, 0)
