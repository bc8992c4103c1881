"""What `firstk split` writes, and both ends read."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from frame_codecs.bundles import model_id, reading_bundle
from frame_codecs.fcm.probe import Probe
from frame_codecs.fcm.transform import Transform
from frame_codecs.interface import CodecError, CodecOptions
from frame_codecs.range_coding import Ints
from frame_codecs.vision.model import EDGE_HALF, open_models

TRANSFORM_FILE = "transform.npz"
VERSION = 1


@dataclass(frozen=True)
class Fit:
    """All that is learnt from the calibration pictures."""

    # One for each of the edge half's outputs.
    transforms: Sequence[Transform]
    symbol_counts: Ints

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {"version": np.array(VERSION), "symbol_counts": self.symbol_counts}
        for index, each in enumerate(self.transforms):
            parts = vars(each) | vars(each.probe)
            arrays |= {f"{index}.{name}": part for name, part in parts.items() if name != "probe"}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], map_count: int) -> Self:
        def parts(kind: type, index: int) -> dict[str, Any]:
            return {
                each.name: arrays[f"{index}.{each.name}"] for each in fields(kind) if each.name != "probe"
            }

        transforms = [
            Transform(**parts(Transform, n), probe=Probe(**parts(Probe, n))) for n in range(map_count)
        ]
        return cls(transforms, arrays["symbol_counts"])


class Bundle:
    def __init__(self, folder: Path, options: CodecOptions) -> None:
        path = folder / TRANSFORM_FILE
        with reading_bundle(path, writer="firstk split"):
            edge_bytes, transform_bytes = (folder / EDGE_HALF).read_bytes(), path.read_bytes()
            arrays = np.load(io.BytesIO(transform_bytes))
            if arrays["version"] > VERSION:
                raise CodecError(f"{folder} is from a later firstk; upgrade this one")
            self.models = open_models(folder, options=options)
            assert self.models[0].edge
            self.edge, self.input = self.models[0].edge, self.models[0].description.input
            self.fit = Fit.from_arrays(arrays, len(self.edge.output_names))
        # The server's halves are no part of it, so they can be changed without touching the cameras.
        self.id = model_id([edge_bytes, transform_bytes])
        shapes = [(1, len(each.background), *each.size) for each in self.fit.transforms]
        if shapes != [port.shape for port in self.edge.outputs.values()]:
            raise CodecError(f"{path} was fitted to another {EDGE_HALF}; copy the whole bundle again")
