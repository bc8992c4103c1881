"""Detection: COCO's mean average precision, over IoU from 0.5 to 0.95."""

import io
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from pydantic import BaseModel, FiniteFloat, PositiveInt, ValidationError

from codec_lab.measures.tasks.task import Sighting, TaskError, library, text_of
from frame_codecs.vision.detections import USUAL_MIN_SCORE, Box

# Average precision counts the unsure detections too.
LEAST_SCORE = 0.01
_MOST_DETECTIONS = 100


@dataclass(frozen=True)
class TrueBox:
    label: str
    box: Box
    is_crowd: bool = False


@dataclass(frozen=True)
class TruePicture:
    size: tuple[int, int]
    boxes: Sequence[TrueBox]


class DetectionTask:
    measure = "mAP"

    def __init__(self, truth: Sequence[TruePicture], model_labels: Collection[str]) -> None:
        """Labels that the model does not know are left out."""
        self._coco, self._evaluation = library("pycocotools.coco"), library("pycocotools.cocoeval")
        self._truth = truth
        true_labels = {_plain(each.label) for picture in truth for each in picture.boxes if not each.is_crowd}
        shared = sorted(true_labels & set(map(_plain, model_labels)))
        if not shared:
            raise TaskError("these pictures hold nothing that the model has a label for; give others")
        self._category_ids = {label: number for number, label in enumerate(shared, 1)}

    @classmethod
    def agreeing_with(cls, sightings: Sequence[Sighting], model_labels: Collection[str]) -> Self:
        def sure(sighting: Sighting) -> list[TrueBox]:
            return [
                TrueBox(each.label, each.box) for each in sighting.detections if each.score >= USUAL_MIN_SCORE
            ]

        return cls([TruePicture(each.size, sure(each)) for each in sightings], model_labels)

    def score(self, sightings: Sequence[Sighting]) -> float:
        true, found = [], []
        for image_id, (picture, sighting) in enumerate(zip(self._truth, sightings, strict=True)):
            true += [
                (image_id, each.label, each.box, {"iscrowd": int(each.is_crowd)}) for each in picture.boxes
            ]
            found += [
                (image_id, each.label, each.box, {"score": each.score})
                for each in sighting.at_size(picture.size).detections[:_MOST_DETECTIONS]
            ]
        # pycocotools narrates its work.
        with redirect_stdout(io.StringIO()):
            evaluation = self._evaluation.COCOeval(self._data_set(true), self._data_set(found), "bbox")
            # Only all sizes together: the first of its twelve figures.
            evaluation.params.areaRng = evaluation.params.areaRng[:1]
            evaluation.params.maxDets = evaluation.params.maxDets[-1:]
            evaluation.evaluate()
            evaluation.accumulate()
        precision = evaluation.eval["precision"]
        return float(precision[precision > -1].mean())

    def _data_set(self, boxes: Sequence[tuple[int, str, Box, dict[str, Any]]]) -> Any:
        data_set = self._coco.COCO()
        data_set.dataset = {
            "images": [{"id": number} for number in range(len(self._truth))],
            "categories": [{"id": number} for number in self._category_ids.values()],
            "annotations": [
                {
                    "id": number,
                    "image_id": image,
                    "category_id": category,
                    "bbox": [*box],
                    "area": box[2] * box[3],
                }
                | more
                for number, (image, label, box, more) in enumerate(boxes, 1)
                if (category := self._category_ids.get(_plain(label)))
            ],
        }
        data_set.createIndex()
        return data_set


def _plain(label: str) -> str:
    return " ".join(label.casefold().replace("_", " ").split())


class _Image(BaseModel):
    id: int | str
    file_name: str
    width: PositiveInt
    height: PositiveInt


class _Category(BaseModel):
    id: int
    name: str


class _Annotation(BaseModel):
    image_id: int | str
    category_id: int
    bbox: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]
    iscrowd: bool = False


class _Instances(BaseModel):
    images: list[_Image]
    categories: list[_Category]
    annotations: list[_Annotation]


def read_coco(path: Path) -> dict[str, TruePicture]:
    """By each picture's file name, without its folders."""
    try:
        instances = _Instances.model_validate_json(text_of(path))
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "its text"
        raise TaskError(f"{path} is not a COCO instances file ({where}: {fault['msg']})") from None
    labels = {category.id: category.name for category in instances.categories}
    boxes = defaultdict(list)
    for each in instances.annotations:
        if each.category_id not in labels:
            raise TaskError(f"{path} uses category {each.category_id} but does not name it; add it")
        boxes[str(each.image_id)].append(TrueBox(labels[each.category_id], each.bbox, each.iscrowd))
    pictures = {}
    for image in instances.images:
        if (name := PureWindowsPath(image.file_name).name) in pictures:
            raise TaskError(f"{path} has two pictures named {name}; keep one")
        pictures[name] = TruePicture((image.width, image.height), boxes[str(image.id)])
    return pictures
