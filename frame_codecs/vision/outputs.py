"""How each kind of model lays out its guesses."""

from collections.abc import Mapping
from functools import cache
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from frame_codecs.vision.detections import Candidates, Floats

Tensors = Mapping[str, Floats]
_STRIDES_PX = (8, 16, 32)
# Damaged features must not overflow a box's size.
_MAX_LOG_SIZE = 10


class Output(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    kind: Literal["yolox", "yunet"]
    labels: tuple[str, ...] = Field(min_length=1)
    max_overlap: float = Field(0.45, gt=0, le=1)

    def candidates(self, tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
        return _READERS[self.kind](tensors, input_size)


def _yolox(tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
    rows = next(iter(tensors.values()))[0]
    return Candidates(_boxes_on_grid(rows[:, :4], input_size), rows[:, 4:5] * rows[:, 5:])


def _yunet(tensors: Tensors, input_size: tuple[int, int]) -> Candidates:
    classes, objects, offsets = (
        np.concatenate([tensors[f"{name}_{stride}"][0] for stride in _STRIDES_PX])
        for name in ("cls", "obj", "bbox")
    )
    return Candidates(_boxes_on_grid(offsets, input_size), np.sqrt((classes * objects).clip(0, 1)))


def _boxes_on_grid(offsets: Floats, input_size: tuple[int, int]) -> Floats:
    cells, strides = _grid(*input_size)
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
    grid = np.array(rows, np.float32)
    return grid[:, :2], grid[:, 2:]


_READERS = {"yolox": _yolox, "yunet": _yunet}
