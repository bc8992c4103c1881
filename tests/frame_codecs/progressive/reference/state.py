"""What a decoder holds after a frame, and how a frame's channels add up to it."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tests.frame_codecs.progressive.reference.arrays import Bytes, Index, Shorts
from tests.frame_codecs.progressive.reference.habits import Habits, Tally
from tests.frame_codecs.progressive.reference.layout import BLOCK_PX, CHANNELS
from tests.frame_codecs.progressive.reference.values import Sparse

# Well beyond any picture's values, and small enough that two differ by less than 16 bits hold.
LATENT_LIMIT = 16383

Number = TypeVar("Number", bound=np.number)


def limited(values: NDArray[Number], limit: int = LATENT_LIMIT) -> NDArray[Number]:
    """Clips in place, with far less overhead than `clip` has."""
    np.maximum(np.minimum(values, limit, out=values), -limit, out=values)
    return values


def grid_shape(size: tuple[int, int]) -> tuple[int, int]:
    width, height = size
    return -(-height // BLOCK_PX), -(-width // BLOCK_PX)


@dataclass(frozen=True, eq=False)
class LatentState:
    size: tuple[int, int]
    latent: Shorts
    # For rendering: the level that each block was coded at, and how many channels a cut took from it.
    levels: Bytes
    lost_channels: Bytes
    habits: Habits


@dataclass
class Channel:
    """What one channel adds to some planes, band by band, and what it teaches."""

    amounts: list[tuple[list[int], Sparse]] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)


@dataclass
class Assembly:
    """A frame's channels so far. The encoder fills one just as a decoder will, so the two cannot drift."""

    # The state after the first channel.
    start: LatentState
    # As flat indices: the blocks being coded, and those that have no detail but what this frame brings.
    coded_blocks: Index
    bare_blocks: Index
    channels: list[Channel] = field(default_factory=list)

    def state_after(self, k: int, channels_coded: int) -> LatentState:
        latent, arrived = self.start.latent.copy(), self.channels[: k - 1]
        flat = latent.ravel()
        for planes, (places, values) in (band for channel in arrived for band in channel.amounts):
            rows, columns = np.divmod(places, len(self.coded_blocks))
            places = np.multiply(planes, latent[0].size).take(rows) + self.coded_blocks.take(columns)
            flat[places] = limited(flat.take(places) + values)
        lost_channels = self.start.lost_channels.copy()
        lost_channels.ravel()[self.bare_blocks] = CHANNELS - k if k < channels_coded else 0
        habits = self.start.habits.taught([tally for channel in arrived for tally in channel.tallies])
        return replace(self.start, latent=latent, lost_channels=lost_channels, habits=habits)
