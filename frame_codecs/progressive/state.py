"""Latents and decoder states, which are buffers that the native core fills."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from frame_codecs.cores import usable_cores
from frame_codecs.native import Bytes, aligned_buffer, core
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.layout import BLOCK_PX, PLANES

# Shaped (rows, columns, BLOCK_STRIDE): each block's coefficients lie together, padded with zeros.
Latent = NDArray[np.int16]
BLOCK_STRIDE = 88

# With less work than this, starting a thread costs a good part of what it saves.
_PIXELS_PER_THREAD = 400_000


class FrameFormat(NamedTuple):
    """What every call into the native core starts with."""

    model: Bytes
    width: int
    height: int
    threads: int

    @classmethod
    def of(cls, model: Model, size: tuple[int, int]) -> Self:
        threads = size[0] * size[1] // _PIXELS_PER_THREAD
        return cls(model.native, *size, min(threads, usable_cores()) if threads > 1 else 1)

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def grid(self) -> tuple[int, int]:
        """The rows and columns of blocks."""
        return -(-self.height // BLOCK_PX), -(-self.width // BLOCK_PX)

    def new_latent(self) -> Latent:
        return np.empty((*self.grid, BLOCK_STRIDE), np.int16)

    def new_state(self) -> Bytes:
        return aligned_buffer(core.buffer_sizes(self)[0])

    def latent_in(self, buffer: Bytes) -> Latent:
        """The latent that a state or a temporal filter starts with."""
        return np.ndarray((*self.grid, BLOCK_STRIDE), np.int16, buffer)

    def latent_of(self, picture: Picture) -> Latent:
        latent = self.new_latent()
        core.transform(self, latent, *map(with_contiguous_rows, picture.planes))
        return latent


def with_contiguous_rows(plane: Bytes) -> Bytes:
    return plane if plane.strides[1] == 1 else np.ascontiguousarray(plane)


class RenderedFrame(NamedTuple):
    state: Bytes
    # In whole blocks.
    picture: Picture


@dataclass
class RenderCache:
    """The last frame that was rendered from a chain of states. The next need only redo what has changed."""

    last: RenderedFrame | None = None


@dataclass(frozen=True, eq=False)
class LatentState:
    """What a decoder holds after a frame. `native/progressive/state.h` describes the buffer."""

    format: FrameFormat
    buffer: Bytes
    # Shared with the states that are predicted from this one.
    render_cache: RenderCache

    @property
    def size(self) -> tuple[int, int]:
        return self.format.size

    @property
    def blocks(self) -> Latent:
        return self.format.latent_in(self.buffer)

    @property
    def latent(self) -> NDArray[np.int16]:
        """The latent as the bitstream's specification has it, shaped (planes, rows, columns)."""
        return self.blocks[..., :PLANES].transpose(2, 0, 1)

    @property
    def q_indices(self) -> Bytes:
        """The quantiser index that each block was last coded at."""
        return np.ndarray(self.format.grid, np.uint8, self.buffer, self.blocks.nbytes)

    @property
    def missing_channels(self) -> Bytes:
        """How many channels a cut took from each block."""
        return np.ndarray(self.format.grid, np.uint8, self.buffer, self.blocks.nbytes + self.q_indices.size)
