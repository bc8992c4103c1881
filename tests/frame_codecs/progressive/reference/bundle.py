"""A model bundle: the folder that holds one trained model, read and checked."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frame_codecs.bundles import model_id, reading_bundle
from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError
from tests.frame_codecs.progressive.reference import layout
from tests.frame_codecs.progressive.reference.arrays import Wholes
from tests.frame_codecs.progressive.reference.values import Tables

BITSTREAM_VERSION = 1
ENCODER, INVERSE, DECODER, TABLES = FILES = ("encoder.onnx", "inverse.onnx", "decoder.onnx", "tables.npz")


@dataclass(frozen=True)
class Band:
    """One band's planes, and the weights that turn clues into its step and its classes."""

    planes: list[int]
    spread_weights: Wholes
    activity_weights: Wholes
    # The step's log at level 0, its change for each level, and its change with the log of activity.
    step_law: tuple[int, int, int]


class Model:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        self.id = model_id(files[name] for name in FILES)
        arrays: Mapping[str, NDArray[Any]] = np.load(io.BytesIO(files[TABLES]))
        if (version := int(arrays["version"])) != BITSTREAM_VERSION:
            raise CodecError(f"the model is for bitstream version {version}; upgrade firstk to use it")
        self.tables = Tables(arrays["token_weights"])
        self.top_step_law: tuple[int, int, int] = tuple(arrays["top_step_law"].tolist())
        self.slope_gains: list[int] = arrays["slope_gains"].tolist()
        self.pyramid = [
            _bands(arrays, f"pyramid{level}", layout.PYRAMID_BANDS) for level in range(layout.PYRAMID_LEVELS)
        ]
        self.detail = _bands(arrays, "detail", layout.DETAIL_BANDS)

    @cached_property
    def analysis(self) -> Graph:
        return Graph(self.files[ENCODER])

    @cached_property
    def inverse(self) -> Graph:
        return Graph(self.files[INVERSE])

    def synthesis(self) -> Graph:
        return Graph(self.files[DECODER])


def _bands(arrays: Mapping[str, NDArray[Any]], stage: str, planes: tuple[tuple[int, ...], ...]) -> list[Band]:
    return [
        Band(
            list(rows),
            arrays[f"{stage}.{index}.spread"].astype(np.float32),
            arrays[f"{stage}.{index}.activity"].astype(np.float32),
            tuple(arrays[f"{stage}.{index}.step_law"].tolist()),
        )
        for index, rows in enumerate(planes)
    ]


def read_bundle(folder: Path) -> Model:
    with reading_bundle(folder / TABLES):
        return Model({name: (folder / name).read_bytes() for name in FILES})
