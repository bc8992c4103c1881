"""Tracking: the CLEAR MOT accuracy (MOTA) of firstk's own tracker."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from codec_lab.measures.tasks.task import Sighting, TaskError, library, text_of
from frame_codecs.vision.detections import Detection
from frame_codecs.vision.tracking import Tracker

PERSON = "person"
# As in the MOTChallenge.
_MIN_OVERLAP = 0.5


class TrackingTask:
    measure = "MOTA"

    def __init__(self, truth: Sequence[Sighting], labels: Collection[str]) -> None:
        """Each true detection has its track. What a model finds under other labels is passed over."""
        self._library = library("motmetrics")
        if not any(frame.detections for frame in truth):
            raise TaskError("there is nothing to track in these frames; take more with --frames")
        self._truth, self._labels = truth, labels

    @classmethod
    def agreeing_with(cls, sightings: Sequence[Sighting], model_labels: Collection[str]) -> Self:
        return cls(list(_tracked(sightings, model_labels)), model_labels)

    def score(self, sightings: Sequence[Sighting]) -> float:
        events = self._library.MOTAccumulator(auto_id=True)
        for true, found in zip(self._truth, _tracked(sightings, self._labels), strict=True):
            pair = true.detections, found.at_size(true.size).detections
            events.update(*([each.track for each in side] for side in pair), self._distances(*pair))
        return float(self._library.metrics.create().compute(events, ["mota"], return_dataframe=False)["mota"])

    def _distances(self, true: Sequence[Detection], found: Sequence[Detection]) -> object:
        # The library's own `iou_matrix` does not run on NumPy 2.
        rows, columns = (np.reshape([each.box for each in side], (-1, 4)) for side in (true, found))
        overlaps = self._library.distances.boxiou(rows[:, None], columns[None])
        alike = np.reshape([[a.label == b.label for b in found] for a in true], overlaps.shape).astype(bool)
        return np.where(alike & (overlaps >= _MIN_OVERLAP), 1 - overlaps, np.nan)


def _tracked(sightings: Sequence[Sighting], labels: Collection[str]) -> Iterator[Sighting]:
    tracker = Tracker()
    for frame in sightings:
        wanted = [
            each for each in frame.detections if each.label in labels and each.score >= tracker.least_score
        ]
        yield Sighting(tracker.update(wanted, frame.size, frame.time_s), frame.size, frame.time_s)


def read_mot(path: Path) -> dict[int, list[Detection]]:
    """A MOTChallenge gt.txt, by frame from 0. Rows that are marked as not to be counted are left out."""
    people = defaultdict(list)
    for number, line in enumerate(text_of(path).splitlines(), 1):
        if not (cells := _cells(line)):
            continue
        try:
            numbers = [float(cell) for cell in cells]
            frame, track, left, top, width, height, *rest = numbers
            if not all(map(math.isfinite, numbers)) or frame < 1:
                raise ValueError
        except ValueError:
            raise TaskError(
                f"line {number} of {path} is not frame,id,left,top,width,height with frames from 1; "
                "give a MOT gt.txt or a COCO .json"
            ) from None
        if rest[:1] != [0]:
            # The format counts pixels from 1 too.
            people[int(frame) - 1].append(
                Detection(PERSON, 1, (left - 1, top - 1, width, height), int(track))
            )
    return dict(people)


def _cells(line: str) -> list[str]:
    """Also as a spreadsheet saves them: quoted, or with decimal commas between semicolons or tabs."""
    separator = next((each for each in ";\t," if each in line.strip()), None)
    cells = line.replace('"', "").strip(",; \t").split(separator)
    return [cell.replace(",", ".") for cell in cells] if any(cells) else []
