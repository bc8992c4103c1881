"""NQE behind the codec interface. Channel g holds group g of every patch's bits, patches in row order."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from frame_codecs.graph import Graph
from frame_codecs.interface import Budget, CodecError, CodecOptions, CodedFrame, Quality, State
from frame_codecs.nqe.bundle import COMPRESSOR_FILES, DECODER, SHIPPED_COMPRESSOR, Model
from frame_codecs.nqe.patches import cut_into_patches, patch_grid
from frame_codecs.nqe.topology import BIT_GROUPS, PATCH_PX
from frame_codecs.picture import Picture

# Larger frames are decoded in bands, so that memory does not grow with them.
BAND_PATCHES = 400
# The refinement sees no further, so this many more rows on each side of a band leave no seam.
SEEN_PATCHES = 2


@dataclass(frozen=True, eq=False)
class Codes:
    size: tuple[int, int]
    # Shaped (k, rows, columns, bytes a group).
    groups: NDArray[np.uint8]

    def signs(self) -> NDArray[np.float32]:
        """Each patch's bits as −1 and 1. A group that was not sent is 0, and so is one of zero bytes."""
        signs = (np.unpackbits(self.groups, axis=3) * np.float32(2) - 1) * self.groups.any(3, keepdims=True)
        every_group = np.pad(signs, ((0, BIT_GROUPS - len(signs)), (0, 0), (0, 0), (0, 0)))
        return np.concatenate(every_group, axis=2)


class NqeCodec:
    name = "nqe"
    channel_count = BIT_GROUPS
    usual_quality = 100

    def __init__(self, options: CodecOptions) -> None:
        self._options = options
        self._model = Model(options.model or SHIPPED_COMPRESSOR, COMPRESSOR_FILES)
        self.model_id = self._model.id

    def encoder(self) -> "NqeEncoder":
        return NqeEncoder(self._model)

    def decoder(self) -> "NqeDecoder":
        return NqeDecoder(self._model, self._options)


class NqeEncoder:
    def __init__(self, model: Model) -> None:
        self._model = model

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: State | None = None
    ) -> CodedFrame:
        codes = self._model.encode(cut_into_patches(picture.to_bgr()))
        groups = np.stack(np.split(codes.reshape(*patch_grid(picture.size), -1), BIT_GROUPS, axis=2))
        channel_bytes = groups[0].size
        if isinstance(target, Quality):
            k = 1 + round(target.level / 100 * (BIT_GROUPS - 1))
        else:
            k = min(max(target.size_bytes // channel_bytes, 1), BIT_GROUPS)
        return CodedFrame(
            groups[:k].tobytes(),
            tuple(channel_bytes * count for count in range(1, k + 1)),
            lambda count: Codes(picture.size, groups[:count]),
            cell_bytes=groups.shape[3],
        )


class NqeDecoder:
    def __init__(self, model: Model, options: CodecOptions) -> None:
        self._model, self._options = model, options

    def parse(self, data: bytes, k: int, size: tuple[int, int], reference: State | None = None) -> Codes:
        shape = (k, *patch_grid(size), self._model.code_bytes // BIT_GROUPS)
        if not 1 <= k <= BIT_GROUPS or len(data) < math.prod(shape):
            raise CodecError(f"the frame does not hold {k} channels of a {size[0]}x{size[1]} picture")
        return Codes(size, np.frombuffer(data, np.uint8, math.prod(shape)).reshape(shape))

    def render(self, state: Codes) -> Picture:
        signs, bands = state.signs(), []
        band_rows = max(BAND_PATCHES // signs.shape[1], 2)
        for top in range(0, len(signs), band_rows):
            above = min(top, SEEN_PATCHES)
            (bgr,) = self._purenet(codes=signs[top - above : top + band_rows + SEEN_PATCHES])
            bands.append(bgr[above * PATCH_PX :][: band_rows * PATCH_PX])
        width, height = state.size
        return Picture.from_bgr(np.concatenate(bands)[:height, :width])

    @cached_property
    def _purenet(self) -> Graph:
        return Graph(self._model.files[DECODER], self._options.provider, self._options.threads)
