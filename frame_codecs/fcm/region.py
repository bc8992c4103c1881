"""The cells of one feature map that a frame codes. Whole numbers only, so that both ends agree on it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from frame_codecs.fcm.seeds import Seeds
from frame_codecs.range_coding import Ints

Index = NDArray[np.intp]
NO_PARENT = -1
DOUBT_COUNT, _LEVELS_PER_DOUBT = 12, 2


@dataclass(frozen=True)
class Region:
    cells: Index
    levels: Ints
    # From 0, for a cell that surely holds an object.
    doubts: Ints
    # The place in `cells` of the neighbour that each is predicted from: its finest, if finer than itself.
    parents: Index

    @classmethod
    def around(cls, seeds: Seeds, falloff: Ints, height: int, width: int) -> Self:
        levels = level_map(seeds, falloff, height, width)
        cells, bordered = np.flatnonzero(levels >= 0), np.pad(levels, 1, constant_values=-1)
        # Where each cell is in `bordered`, and the way back.
        spots, places = cells + 2 * (cells // width) + width + 3, np.full(bordered.size, NO_PARENT)
        places[spots] = np.arange(len(cells))
        # Of equals the first wins, so a cell leans only on one that is strictly finer.
        rivals = spots + np.array([0, -1, 1, -width - 2, width + 2])[:, None]
        finest = bordered.take(rivals).argmax(0)
        parents = np.where(finest, places[rivals[finest, np.arange(len(cells))]], NO_PARENT)
        own = bordered.take(spots)
        doubts = np.minimum((seeds.certain - own) // _LEVELS_PER_DOUBT, DOUBT_COUNT - 1)
        return cls(cells, own, doubts, parents)

    def generations(self) -> list[Index]:
        """The cells that have parents, in batches whose parents all come earlier."""
        batches, is_known = [], self.parents == NO_PARENT
        while len(batch := np.flatnonzero(~is_known & is_known[self.parents])):
            batches.append(batch)
            is_known[batch] = True
        return batches


def level_map(seeds: Seeds, falloff: Ints, height: int, width: int) -> Ints:
    """Below 0 where nothing is coded. `falloff` says how far below a seed's level the cells around it lie."""
    side, margin = len(falloff), len(falloff) // 2
    padded = np.full((height + side, width + side), seeds.floor, np.int32)
    for cell, level in zip(seeds.cells.tolist(), seeds.levels.tolist(), strict=True):
        row, column = divmod(cell, width)
        window = padded[row : row + side, column : column + side]
        np.maximum(window, level - falloff, out=window)
    return padded[margin : margin + height, margin : margin + width]
