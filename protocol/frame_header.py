"""What precedes a frame's bytes. It travels in the first fragment, without which nothing decodes anyway."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from protocol import varints
from protocol.errors import MalformedError

# The most decoder states that either end keeps, beside the newest frame's.
MAX_KEPT_STATES = 6

_HAS_REFERENCE = 1
_HAS_REPORT = 2


class Reference(NamedTuple):
    """The state that a decoder reaches from the first k channels of a frame."""

    frame_id: int
    k: int


class Report(NamedTuple):
    """What only the sender can know, for the server's metrics."""

    estimate_kbps: int
    round_trip_ms: int
    # Camera frames that were not sent, since the connection began.
    skipped_frames: int
    # The receiver's clock less the sender's.
    clock_offset_ms: int


@dataclass(frozen=True)
class FrameHeader:
    # On the sender's clock.
    captured_ms: int
    size: tuple[int, int]
    # Empty if the frame only says that its reference is still the true picture.
    channel_ends: tuple[int, ...]
    reference: Reference | None = None
    # The earlier frames that later ones may yet be predicted from.
    keep: tuple[int, ...] = ()
    report: Report | None = None

    def pack(self, frame_id: int) -> bytes:
        flags = _HAS_REFERENCE * bool(self.reference) | _HAS_REPORT * bool(self.report)
        numbers = [flags, self.captured_ms, *self.size]
        numbers += [
            len(self.channel_ends),
            *(end - start for start, end in pairwise((0, *self.channel_ends))),
        ]
        numbers += [len(self.keep), *(frame_id - kept for kept in self.keep)]
        if self.reference:
            numbers += [frame_id - self.reference.frame_id, self.reference.k]
        if self.report:
            numbers += [*self.report[:-1], varints.fold_sign(self.report.clock_offset_ms)]
        return varints.pack(*numbers)

    @classmethod
    def parse(cls, reader: varints.Reader, frame_id: int, channel_count: int) -> Self:
        flags, captured_ms, width, height = reader.numbers(4)
        channel_ends = tuple(accumulate(reader.counted(channel_count)))
        keep = tuple(frame_id - distance for distance in reader.counted(MAX_KEPT_STATES))
        reference = report = None
        if flags & _HAS_REFERENCE:
            reference = Reference(frame_id - reader.number(), reader.number())
        if flags & _HAS_REPORT:
            report = Report(reader.number(), reader.number(), reader.number(), reader.signed())
        if flags > _HAS_REFERENCE | _HAS_REPORT or not (channel_ends or reference):
            raise MalformedError("the frame header makes no sense")
        return cls(captured_ms, (width, height), channel_ends, reference, keep, report)
