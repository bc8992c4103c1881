"""How each kind of model lays out its guesses. Tensors that are not so laid out raise a CodecError."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from frame_codecs.interface import CodecError
from frame_codecs.vision.detections import Candidates, Floats

Tensors = Mapping[str, Floats]
Activation = Literal["none", "sigmoid", "softmax"]
_STRIDES_PX = (8, 16, 32)
# Damaged features must not overflow a box's size.
_MAX_LOG_SIZE = 10


class Output(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    kind: str
    labels: tuple[Annotated[str, Field(min_length=1)], ...] = Field(min_length=1)
    # If there are any, the other labels score 0.
    only: tuple[str, ...] = ()
    max_overlap: float = Field(0.45, gt=0, le=1)

    def candidates(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        """Every kind but `boxes` gives the same rows, in the same order, for every picture."""
        found = self._read(tensors, input_size)
        return Candidates(found.boxes, found.scores * np.isin(self.labels, self.only)) if self.only else found

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        raise NotImplementedError

    def _rows(self, tensor: Floats, leading_columns: int) -> Floats:
        """With a column for each label after the leading ones, whichever way round the model has them."""
        columns = leading_columns + len(self.labels)
        if tensor.shape[-1:] == (columns,):
            return tensor.reshape(-1, columns)
        if tensor.shape[:2] == (1, columns):
            return tensor.reshape(columns, -1).T
        raise CodecError(
            f"its output is shaped {tensor.shape}, but {len(self.labels)} labels make rows of {columns}"
        )

    @model_validator(mode="after")
    def _knows_the_chosen_labels(self) -> Self:
        if complaint := complaint_about(self.only, self.labels):
            raise ValueError(complaint)
        return self


class Yolox(Output):
    kind: Literal["yolox"]

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        rows = self._rows(_named(tensors, None), 5)
        return Candidates(_boxes_on_grid(rows[:, :4], input_size), rows[:, 4:5] * rows[:, 5:])


class Yunet(Output):
    kind: Literal["yunet"]

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        classes, objects, offsets = (
            np.concatenate([_named(tensors, f"{name}_{stride}")[0] for stride in _STRIDES_PX])
            for name in ("cls", "obj", "bbox")
        )
        scores = np.sqrt((self._rows(classes, 0) * objects).clip(0, 1))
        return Candidates(_boxes_on_grid(offsets, input_size), scores)


class _WithBoxes(Output):
    box: Literal["cxcywh", "xywh", "xyxy", "yxyx"]
    # Boxes run from 0 to 1, and not over the input's pixels.
    normalised: bool = False

    def _boxes(self, given: Floats, input_size: tuple[int, int]) -> Floats:
        first, second = given[:, :2], given[:, 2:]
        if self.box == "yxyx":
            first, second = first[:, ::-1], second[:, ::-1]
        sizes = second if self.box.endswith("wh") else second - first
        boxes = np.hstack([first - sizes / 2 if self.box == "cxcywh" else first, sizes])
        return boxes * np.array(2 * input_size, np.float32) if self.normalised else boxes


class Rows(_WithBoxes):
    """Before suppression: a row is a box, perhaps an objectness, and a score for each label."""

    kind: Literal["rows"]
    tensor: str | None = None
    objectness: bool = False
    activation: Activation = "none"

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        rows = self._rows(_named(tensors, self.tensor), 4 + self.objectness)
        scores = _activated(rows[:, 4 + self.objectness :], self.activation)
        if self.objectness:
            scores = scores * _activated(rows[:, 4:5], "none" if self.activation == "none" else "sigmoid")
        return Candidates(self._boxes(rows[:, :4], input_size), scores)


class Boxes(_WithBoxes):
    """After suppression: three tensors, or with no `scores` and `classes` one, with rows of six."""

    kind: Literal["boxes"]
    boxes: str | None = None
    scores: str | None = None
    classes: str | None = None
    # Says how many rows are in use.
    count: str | None = None
    # The number that the model gives the first label.
    first_class: int = 0
    max_overlap: float = Field(1, gt=0, le=1)

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        rows = self._rows_of_six(tensors)
        rows = rows[: int(_named(tensors, self.count).flat[0])] if self.count else rows
        rows = rows[rows[:, 4] > 0]
        chosen = rows[:, 5:].round() - self.first_class == np.arange(len(self.labels))
        if len(strays := rows[~chosen.any(axis=1), 5]):
            raise CodecError(
                f"it gives class {strays[0]:g}, but there are {len(self.labels)} labels "
                f"and first_class is {self.first_class}"
            )
        return Candidates(self._boxes(rows[:, :4], input_size), rows[:, 4:5] * chosen)

    def _rows_of_six(self, tensors: Tensors) -> Floats:
        boxes = _named(tensors, self.boxes)
        more = [_named(tensors, name).reshape(-1, 1) for name in (self.scores, self.classes) if name]
        if boxes.shape[-1:] != (columns := 6 - len(more),):
            raise CodecError(f"its boxes are shaped {boxes.shape}, and not in rows of {columns}")
        boxes = boxes.reshape(-1, columns)
        if any(len(each) != len(boxes) for each in more):
            raise CodecError("it does not give one score and one class for each box")
        return np.hstack([boxes, *more])


class Classes(Output):
    """A classifier: a score for each label."""

    kind: Literal["classes"]
    tensor: str | None = None
    activation: Activation = "none"

    def _read(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        scores = _named(tensors, self.tensor).reshape(1, -1)
        if scores.size != len(self.labels):
            raise CodecError(f"it gives {scores.size} scores, but there are {len(self.labels)} labels")
        return Candidates(np.array([[0, 0, *input_size]], np.float32), _activated(scores, self.activation))


AnyOutput = Annotated[Yolox | Yunet | Rows | Boxes | Classes, Field(discriminator="kind")]


def complaint_about(chosen: Sequence[str], known: Sequence[str]) -> str | None:
    """None if every chosen label is known."""
    for label in chosen:
        if label not in known:
            nearest = get_close_matches(label.lower(), known, n=1)
            cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known[:80])}"
            return f"there is no label {label!r}; {cure}"
    return None


def _named(tensors: Tensors, name: str | None) -> Floats:
    """The first, if none is named."""
    if name and name not in tensors:
        raise CodecError(f"it has no output {name!r}, only {', '.join(tensors)}")
    return np.asarray(tensors[name or next(iter(tensors))], np.float32)


def _activated(values: Floats, activation: Activation) -> Floats:
    if activation == "sigmoid":
        return np.asarray(0.5 + 0.5 * np.tanh(values / 2))
    if activation == "softmax":
        powers = np.exp(values - values.max(axis=1, keepdims=True))
        return np.asarray(powers / powers.sum(axis=1, keepdims=True))
    return values


def _boxes_on_grid(offsets: Floats, input_size: tuple[int, int]) -> Floats:
    cells, strides = _grid(*input_size)
    if len(offsets) != len(cells):
        raise CodecError(f"it gives {len(offsets)} rows, but an input of that size has {len(cells)} cells")
    sizes = np.exp(np.minimum(offsets[:, 2:], _MAX_LOG_SIZE)) * strides
    return np.hstack([(offsets[:, :2] + cells) * strides - sizes / 2, sizes])


@cache
def _grid(width: int, height: int) -> tuple[Floats, Floats]:
    """Each row's cell, as x and y, and its stride."""
    rows = [
        (x, y, stride)
        for stride in _STRIDES_PX
        for y in range(height // stride)
        for x in range(width // stride)
    ]
    grid = np.array(rows, np.float32).reshape(-1, 3)
    return grid[:, :2], grid[:, 2:]
