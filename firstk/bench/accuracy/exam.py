"""What is measured on: the frames, the model that looks at them, and how its answers are marked."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from codec_lab.measures.tasks.detection import LEAST_SCORE, DetectionTask, TruePicture, read_coco
from codec_lab.measures.tasks.task import Sighting, Task, TaskError
from codec_lab.measures.tasks.tracking import PERSON, TrackingTask, read_mot
from edge_sender.sources import Frame, Source, SourceError
from edge_sender.sources.stills import Stills
from frame_codecs.vision.model import Model

log = logging.getLogger(__name__)

DEFAULT_AGREEMENT_FRAMES = 100


@dataclass(frozen=True)
class Exam:
    source_name: str
    # Reads them afresh, so that a long clip need not fit in memory.
    frames: Callable[[], Iterable[Frame]]
    is_clip: bool
    model: Model
    task: Task
    # The truth's file, or None if the model's own answers stand for it.
    truth: Path | None
    uncoded: Sequence[Sighting]

    @property
    def pixels(self) -> int:
        return sum(each.size[0] * each.size[1] for each in self.uncoded)


def sightings(model: Model, frames: Iterable[Frame]) -> list[Sighting]:
    found: list[Sighting] = []
    shown = None
    for frame in frames:
        if frame.picture is not shown:
            shown, detections = frame.picture, model.detect(frame.picture, LEAST_SCORE)
        found.append(Sighting(detections, frame.picture.size, frame.time_s))
    return found


def set_exam(
    source: Source, model: Model, truth: Path | None, count: int | None, is_clip: bool, intra: bool
) -> Exam:
    """It runs the model once over the uncoded frames."""
    labels = model.description.output.labels
    if truth and source.is_endless:
        raise TaskError(f"{truth} cannot describe {source.name}; give a video or a folder, or use --agree")
    if truth and truth.suffix.lower() == ".json":
        source, pictures = _listed_pictures(source, truth, count)
        task = DetectionTask(pictures, labels)
        frames = _rereadable(source, None)
        return Exam(
            source.name, frames, is_clip and not intra, model, task, truth, sightings(model, frames())
        )

    frames = _rereadable(source, count if truth else count or DEFAULT_AGREEMENT_FRAMES)
    people = read_mot(truth) if truth else {}
    if truth and PERSON not in labels:
        raise TaskError(
            f"{truth} tracks people, and {model.name} has no label {PERSON!r}; give another --model"
        )
    if not (uncoded := sightings(model, frames())):
        raise SourceError(f"{source.name} sent no frame; check that it plays elsewhere")
    if not truth:
        kind = TrackingTask if is_clip else DetectionTask
        marking = kind.agreeing_with(uncoded, labels)
        return Exam(source.name, frames, is_clip and not intra, model, marking, None, uncoded)
    if not count and max(people, default=0) >= len(uncoded):
        raise TaskError(f"{truth} goes on to frame {max(people) + 1}, and {source.name} has {len(uncoded)}")
    size = next(iter(_rereadable(replace(source, size=None), 1)())).picture.size
    true = [Sighting(people.get(index, ()), size, each.time_s) for index, each in enumerate(uncoded)]
    return Exam(source.name, frames, not intra, model, TrackingTask(true, [PERSON]), truth, uncoded)


def _listed_pictures(source: Source, truth: Path, count: int | None) -> tuple[Source, list[TruePicture]]:
    """Only the pictures that the truth speaks of."""
    if not isinstance(source.reader, Stills):
        raise TaskError(f"{truth} names pictures, and {source.name} is a video; give their folder")
    known, present = read_coco(truth), source.reader.paths
    if not (paths := [path for path in present if path.name in known]):
        raise TaskError(
            f"{truth} names none of the pictures in {source.name}; give the folder that it is for"
        )
    if len(paths) < len(present):
        log.warning(
            "%s names only %d of the %d pictures; passing over the rest", truth, len(paths), len(present)
        )
    listed = replace(source, reader=replace(source.reader, paths=paths[:count]))
    return listed, [known[path.name] for path in paths[:count]]


def _rereadable(source: Source, count: int | None) -> Callable[[], Iterable[Frame]]:
    def read() -> Iterator[Frame]:
        with closing(source.frames()) as frames:
            yield from islice(frames, count)

    return list(read()).copy if source.is_camera else read
