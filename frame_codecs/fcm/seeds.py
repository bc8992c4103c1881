"""Where a frame's bits go: to the cells around *seeds*, the places where the probe expects an object.

A seed's *level* says how finely. Levels, grades and classes all count thirds of an octave of precision.
"""

import math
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
# A link may be poorer than the coarsest quality needs.
LEAST_CERTAIN_LEVEL = LEAST_LEVEL + 1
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
    # The level that a score of 1 would get, and the one that every cell has at least.
    certain: int
    floor: int = NO_FLOOR

    def write(self, writer: RangeWriter, cell_count: int) -> None:
        writer.put_number(self.certain - LEAST_CERTAIN_LEVEL, TOP_LEVEL + 1 - LEAST_CERTAIN_LEVEL)
        writer.put_number(int(self.floor != NO_FLOOR), 2)
        if self.floor != NO_FLOOR:
            writer.put_number(self.floor, self.certain + 1)
        ranks.write_choice(writer, self.cells.tolist(), cell_count, min(cell_count, MOST_SEEDS))
        writer.put_uniform(
            self.levels - LEAST_LEVEL, np.full_like(self.cells, self.certain + 1 - LEAST_LEVEL)
        )

    @classmethod
    def read(cls, reader: RangeReader, cell_count: int) -> Self:
        certain = LEAST_CERTAIN_LEVEL + reader.get_number(TOP_LEVEL + 1 - LEAST_CERTAIN_LEVEL)
        floor = reader.get_number(certain + 1) if reader.get_number(2) else NO_FLOOR
        cells = np.array(ranks.read_choice(reader, cell_count, min(cell_count, MOST_SEEDS)), np.int32)
        levels = LEAST_LEVEL + reader.get_uniform(np.full_like(cells, certain + 1 - LEAST_LEVEL))
        return cls(cells, levels, certain, floor)


class Attention:
    """The cells that may become seeds, at whatever precision is then chosen."""

    def __init__(self, log2_scores: Floats) -> None:
        best_around = cv2.dilate(log2_scores, np.ones((3, 3), np.uint8))
        peaks = np.flatnonzero(log2_scores >= best_around + np.log2(_RIVAL_SHARE))
        best = peaks[np.argsort(-log2_scores.take(peaks))[:MOST_SEEDS]]
        self._cells = np.sort(best).astype(np.int32)
        self._levels = PER_OCTAVE * SCORE_POWER * log2_scores.take(self._cells)
        self._floor = PER_OCTAVE * SCORE_POWER * math.log2(min(_UNSEEN_OBJECTS / log2_scores.size, 1))

    def seeds(self, certain_level: float) -> Seeds:
        levels = np.round(self._levels + certain_level).astype(np.int32)
        best = CERTAIN_LEVELS[1]
        floor = max(round(self._floor + best - _FLOOR_FADING * (best - certain_level)), NO_FLOOR)
        is_seed = levels >= max(LEAST_LEVEL, floor + 1)
        certain = max(round(certain_level), int(levels.max(initial=0)))
        return Seeds(self._cells[is_seed], levels[is_seed], certain, floor)
