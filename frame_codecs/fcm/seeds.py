"""Where a frame's bits go: to the cells around *seeds*, the places where the probe expects an object.

A seed's *level* says how finely. Levels, grades and classes all count thirds of an octave of precision.
"""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from frame_codecs.fcm import ranks
from frame_codecs.range_coding import Ints, RangeReader, RangeWriter
from frame_codecs.vision.detections import Floats

PER_OCTAVE = 3
# A seed with a lower level would not repay what its place costs.
LEAST_LEVEL, TOP_LEVEL = 6, 63
MOST_SEEDS = 1024
NO_FLOOR = -1
# What an object with a score of 1 gets, at qualities 0 and 100.
CERTAIN_LEVELS = (11, 36)
# Precision goes as this power of an object's score.
SCORE_POWER = 0.9
# A cell is a seed if it scores at least this share of its best neighbour.
_RIVAL_SHARE = 0.7
# A probe can miss what its calibration never showed. So the best quality codes every cell, as if this many
# objects might be anywhere. That is dear, so it fades this many times as fast as the other levels.
_UNSEEN_OBJECTS, _FLOOR_FADING = 2, 4


@dataclass(frozen=True)
class Seeds:
    # Rising, counted along the rows of the feature map.
    cells: Ints
    levels: Ints
    # The level that every cell has at least.
    floor: int = NO_FLOOR

    def write(self, writer: RangeWriter, cell_count: int) -> None:
        writer.put_number(int(self.floor != NO_FLOOR), 2)
        if self.floor != NO_FLOOR:
            writer.put_number(self.floor, TOP_LEVEL + 1)
        ranks.write_choice(writer, self.cells.tolist(), cell_count, min(cell_count, MOST_SEEDS))
        if len(self.cells):
            top = max(int(self.levels.max()), LEAST_LEVEL + 1)
            writer.put_number(top - LEAST_LEVEL - 1, TOP_LEVEL - LEAST_LEVEL)
            writer.put_uniform(self.levels - LEAST_LEVEL, np.full_like(self.levels, top - LEAST_LEVEL + 1))

    @classmethod
    def read(cls, reader: RangeReader, cell_count: int) -> Self:
        floor = reader.get_number(TOP_LEVEL + 1) if reader.get_number(2) else NO_FLOOR
        cells = np.array(ranks.read_choice(reader, cell_count, min(cell_count, MOST_SEEDS)), np.int32)
        if not len(cells):
            return cls(cells, cells, floor)
        level_count = reader.get_number(TOP_LEVEL - LEAST_LEVEL) + 2
        return cls(cells, LEAST_LEVEL + reader.get_uniform(np.full_like(cells, level_count)), floor)


class Attention:
    """The cells that may become seeds, at whatever precision is then chosen."""

    def __init__(self, log2_scores: Floats) -> None:
        best_around = cv2.dilate(log2_scores, np.ones((3, 3), np.uint8))
        peaks = np.flatnonzero(log2_scores >= best_around + np.log2(_RIVAL_SHARE))
        best = peaks[np.argsort(-log2_scores.take(peaks))[:MOST_SEEDS]]
        self._cells = np.sort(best).astype(np.int32)
        self._levels = PER_OCTAVE * SCORE_POWER * log2_scores.take(self._cells)
        self._floor_at_best = CERTAIN_LEVELS[1] + PER_OCTAVE * SCORE_POWER * np.log2(
            _UNSEEN_OBJECTS / log2_scores.size
        )

    def seeds(self, certain_level: float) -> Seeds:
        """`certain_level` is what a score of 1 would get."""
        levels = np.minimum(np.round(self._levels + certain_level), TOP_LEVEL).astype(np.int32)
        floor = max(
            round(self._floor_at_best - _FLOOR_FADING * (CERTAIN_LEVELS[1] - certain_level)), NO_FLOOR
        )
        is_seed = levels >= max(LEAST_LEVEL, floor + 1)
        return Seeds(self._cells[is_seed], levels[is_seed], floor)
