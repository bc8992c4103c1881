"""The work that gives each point of each curve."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from codec_lab.measures.anchors import Anchor, anchors
from codec_lab.measures.tally import Tally
from codec_lab.measures.tasks.detection import LEAST_SCORE
from codec_lab.measures.tasks.task import Sighting, TaskError
from edge_sender.sources import Frame
from firstk.bench.accuracy.exam import Exam, sightings
from firstk.bench.accuracy.results import AccuracyPoint
from firstk.files.decoding import decode_frames, develop_frames
from firstk.files.encoding import encode_frames
from frame_codecs.interface import Codec
from frame_codecs.picture import MIN_SIDE_PX
from frame_codecs.vision.model import FeatureDecoder
from protocol.fk_file import FkReader

QUALITIES = (0, 15, 30, 45, 60, 80, 100)
# An anchor with this ending is given the pictures no larger than the model reads them.
SCALED = "-scaled"
ANCHOR_NAMES = tuple(name + ending for name in anchors(is_clip=True) for ending in ("", SCALED))

# A curve's name, and the work that gives one of its points.
Trial = tuple[str, Callable[[], AccuracyPoint]]


@dataclass(frozen=True)
class Entrant:
    """One of firstk's codecs, as the options set it."""

    name: str
    codec: Codec
    qualities: Sequence[float]
    channels: int | None = None


def check_anchor_names(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in ANCHOR_NAMES]:
        raise TaskError(
            f"cannot measure accuracy against {unknown[0]!r}; choose from {','.join(anchors(is_clip=True))}, "
            f"any of them with {SCALED}, none, or an earlier result's .json"
        )


def usual_anchor_names(exam: Exam) -> list[str]:
    """Nobody would send more pixels than the model reads, so a larger source meets the anchors both ways."""
    is_large = any(_size_read(exam, each.size) != each.size for each in exam.uncoded)
    names = ["x265"] if exam.is_clip else ["jpeg", "x265"]
    return [name + ending for name in names for ending in (("", SCALED) if is_large else ("",))]


def trials(exam: Exam, entrant: Entrant, anchor_names: Sequence[str]) -> list[Trial]:
    work: list[Trial] = [
        (entrant.name, partial(_our_point, exam, entrant, each)) for each in entrant.qualities
    ]
    for name in anchor_names:
        anchor = anchors(exam.is_clip)[name.removesuffix(SCALED)]
        point = partial(_anchor_point, exam, anchor, name.endswith(SCALED))
        work += [(name, partial(point, setting)) for setting in anchor.settings]
    return work


def _our_point(exam: Exam, entrant: Entrant, quality: float) -> AccuracyPoint:
    """Through a whole .fk file, so that every header counts."""
    file, codec = io.BytesIO(), entrant.codec
    encode_frames(exam.frames(), file, codec, quality, entrant.channels, intra=not exam.is_clip)
    reader, decoder = FkReader(file, "the trial"), codec.decoder()
    if isinstance(decoder, FeatureDecoder):
        model = next(each for each in decoder.models if each.name == exam.model.name)
        developed = develop_frames(reader, decoder, codec.channel_count, decoder.features)
        found = [
            replace(uncoded, detections=model.finish(features, uncoded.size, LEAST_SCORE))
            for (features, _), uncoded in zip(developed, exam.uncoded, strict=True)
        ]
    else:
        found = sightings(exam.model, decode_frames(reader, codec))
    return _point(exam, quality, reader.size_bytes, found)


def _anchor_point(exam: Exam, anchor: Anchor, is_scaled: bool, setting: int) -> AccuracyPoint:
    pictures = (frame.picture for frame in exam.frames())
    if is_scaled:
        pictures = (picture.resized(*_size_read(exam, picture.size)) for picture in pictures)
    tally = Tally()
    decoded = zip(anchor.transcode(pictures, setting, tally), exam.uncoded, strict=True)
    found = sightings(exam.model, (Frame(picture, uncoded.time_s) for picture, uncoded in decoded))
    return _point(exam, setting, tally.size_bytes, found)


def _size_read(exam: Exam, size: tuple[int, int]) -> tuple[int, int]:
    width, height = exam.model.description.input.filled_size(size)
    return min(max(width, MIN_SIDE_PX), size[0]), min(max(height, MIN_SIDE_PX), size[1])


def _point(exam: Exam, setting: float, size_bytes: int, found: Sequence[Sighting]) -> AccuracyPoint:
    return AccuracyPoint(8 * size_bytes / exam.pixels, setting, size_bytes, exam.task.score(found))
