"""A model bundle: the folder that holds one trained model, read and checked."""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.bundles import model_id, reading_bundle
from frame_codecs.interface import CodecError
from frame_codecs.native import aligned_buffer, core
from frame_codecs.onnx_weights import read_weights
from frame_codecs.progressive import layout

SHIPPED = Path(__file__).parent / "model"
BITSTREAM_VERSION = 1
ENCODER, INVERSE, DECODER, TABLES = FILES = ("encoder.onnx", "inverse.onnx", "decoder.onnx", "tables.npz")
# The inverse transform's weights are whole multiples of one over these.
INVERSE_BANK_SCALE, INVERSE_EDGE_SCALE = 2**14, 2**10

Weights = NDArray[Any]

_CURE = "give --model a folder that `firstk train` wrote"
_ENCODER_SHAPES: list[tuple[int, ...]] = [
    (8, 8),
    (layout.LUMA_PLANES, 1, 8, 8),
    (4, 4),
    (layout.CHROMA_PLANES, 2, 4, 4),
]
_INVERSE_SHAPES: list[tuple[int, ...]] = [
    (64, layout.LUMA_PLANES),
    (8, 8),
    (32, layout.CHROMA_PLANES),
    (4, 4),
]


class Transform(NamedTuple):
    """The lapped transform of luma, or of chroma, in integers."""

    edges: Weights
    # Shaped (filters, planes, block side, block side). Its sums are divided by `bank_scale`.
    bank: Weights
    bank_scale: int
    inverse_edges: Weights
    inverse_bank: Weights


class Band(NamedTuple):
    """One band's planes, and the weights that turn context features into its steps and scale indices."""

    planes: tuple[int, ...]
    # The step's logarithm at index 0, and its change with the index and with the logarithm of activity.
    step_law: Weights
    activity_weights: Weights
    magnitude_weights: Weights


class Model:
    def __init__(self, folder: Path) -> None:
        """Raises CodecError if the folder is not a sound bundle."""
        self.folder = folder
        with reading_bundle(folder / TABLES):
            self.files = {name: (folder / name).read_bytes() for name in FILES}
            self._read_tables(np.load(io.BytesIO(self.files[TABLES])))
        self.id = model_id(self.files.values())
        self.transforms = self._read_transforms()
        # The model as the native core holds it.
        self.native = aligned_buffer(core.model_bytes())
        try:
            core.load_model(self.native, self.native_numbers())
        except core.DamagedInputError:
            raise CodecError(
                f"the model's weights are out of range, or too large for 16 bits; {_CURE}"
            ) from None

    def weights_of(self, name: str, shapes: list[tuple[int, ...]], what: str) -> list[Weights]:
        """The constants of one graph, other than its scalars. They must have these shapes."""
        try:
            weights = [each for each in read_weights(self.files[name]) if each.size > 4]
        except (ValueError, LookupError):
            raise CodecError(f"the model's ONNX file is damaged; copy the bundle again ({name})") from None
        if [each.shape for each in weights] != shapes or not all(np.isfinite(each).all() for each in weights):
            raise CodecError(f"the model's {name} is not the progressive codec's {what}; {_CURE}")
        return weights

    def _read_tables(self, arrays: Mapping[str, Weights]) -> None:
        if (version := int(arrays["version"])) != BITSTREAM_VERSION:
            raise CodecError(f"the model is for bitstream version {version}; upgrade firstk to use it")
        self.token_weights = arrays["token_weights"]
        self.top_step_law = arrays["top_step_law"]
        self.slope_gains = arrays["slope_gains"]
        self.pyramid = [
            _bands(arrays, f"pyramid{level}", layout.PYRAMID_BANDS) for level in range(layout.PYRAMID_LEVELS)
        ]
        self.ac_bands = _bands(arrays, "detail", layout.AC_BANDS)
        # In 64ths of a step: where a magnitude rounds up to 1 under each scale index, and where any
        # magnitude rounds up further.
        self.zero_thresholds = arrays["zero_thresholds"]
        self.threshold = int(arrays["threshold"])

    def _read_transforms(self) -> list[Transform]:
        forward = self.weights_of(ENCODER, _ENCODER_SHAPES, "two layers")
        inverse = self.weights_of(INVERSE, _INVERSE_SHAPES, "inverse transform")
        with reading_bundle(self.folder / ENCODER):
            # In the graph, each bank is followed by the number that divides it.
            constants = read_weights(self.files[ENCODER])
            scales = [int(constants[at + 1].item()) for at, each in enumerate(constants) if each.ndim == 4]
            if any(scale.bit_count() != 1 for scale in scales):
                raise ValueError
        return [
            Transform(
                edges, bank, scale, INVERSE_EDGE_SCALE * inverse_edges, INVERSE_BANK_SCALE * inverse_bank
            )
            for edges, bank, scale, inverse_bank, inverse_edges in zip(
                forward[::2], forward[1::2], scales, inverse[::2], inverse[1::2], strict=True
            )
        ]

    def native_numbers(self) -> NDArray[np.int32]:
        """Every weight, in the order that `native/progressive/model.c` reads them."""
        return np.concatenate([np.ravel(part) for part in self._native_parts()]).astype(np.int32)

    def _native_parts(self) -> Iterator[Weights | int]:
        for each in self.transforms:
            yield from (
                each.bank_scale.bit_length() - 1,
                each.edges,
                each.bank,
                each.inverse_edges,
                each.inverse_bank,
            )
        yield from (
            self.token_weights,
            self.top_step_law,
            self.slope_gains,
            self.zero_thresholds,
            self.threshold,
        )
        for bands in (*self.pyramid, self.ac_bands):
            for band in bands:
                yield from (band.step_law, band.activity_weights, band.magnitude_weights)


def _bands(arrays: Mapping[str, Weights], stage: str, planes: tuple[tuple[int, ...], ...]) -> list[Band]:
    return [
        Band(rows, *(arrays[f"{stage}.{index}.{part}"] for part in ("step_law", "activity", "spread")))
        for index, rows in enumerate(planes)
    ]
