"""Which cells each of a model's guesses depends on, found by shaking one row or column of cells at a time."""

from dataclasses import dataclass

import cv2
import numpy as np

from codec_lab.fcm.task import NUDGE, Features, Guesses, Task
from frame_codecs.fcm.region import Index
from frame_codecs.fcm.seeds import PER_OCTAVE, SCORE_POWER, TOP_LEVEL
from frame_codecs.range_coding import Ints
from frame_codecs.vision.detections import Floats

# Cells that matter less than this share of a guess's own are left out.
_LEAST_INFLUENCE = 0.01
_CELLS_FOR_EACH_OF_REACH = 2.5
_TINY = 1e-30


@dataclass(frozen=True)
class Influence:
    """Of one feature map."""

    size: tuple[int, int]
    # For each guess: the cell that sways it most, and from 0 to 1 how much of its score that cell deserves.
    cells: Index
    shares: Floats
    # As `Transform.falloff`.
    falloff: Ints

    @property
    def kernel(self) -> Floats:
        """How much an error matters around a seed."""
        return np.asarray(2 ** (-2 * self.falloff / PER_OCTAVE), np.float32)

    def scores(self, guesses: Guesses) -> Floats:
        """For each cell, the best of the guesses that it sways most: what the probe should say."""
        scores = np.zeros(self.size, np.float32)
        np.maximum.at(scores.reshape(-1), self.cells, guesses.scores.max(1) * self.shares)
        # A guess that leans on many cells alike, as a classifier's does, belongs to all of them.
        side = 2 * int(np.sqrt(self.kernel.sum()) / _CELLS_FOR_EACH_OF_REACH) + 1
        return np.asarray(cv2.dilate(scores, np.ones((side, side), np.uint8)), np.float32)

    def spread(self, scores: Floats) -> Floats:
        spread = cv2.filter2D(scores, -1, self.kernel, borderType=cv2.BORDER_CONSTANT)
        return np.asarray(spread, np.float32).clip(0)


class Shaking:
    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task, self._rng = task, rng
        # By scale and axis: how far each guess moved for each line of cells, squared.
        self._movements: dict[tuple[int, int], Floats] = {}

    def add(self, features: Features) -> None:
        usual = self._task.guesses(features)
        for scale, each in enumerate(features):
            noise = NUDGE * each.std() * self._rng.standard_normal(each.shape, np.float32)
            for axis in (1, 2):
                lines = [(slice(None),) * axis + (index,) for index in range(each.shape[axis])]
                moved = [
                    _moved(usual, self._task.nudged(features, scale, line, noise[line])) for line in lines
                ]
                self._movements[scale, axis] = self._movements.get((scale, axis), 0) + np.stack(moved, 1)

    def influences(self) -> list[Influence]:
        pairs = [
            (self._movements[scale, 1], self._movements[scale, 2])
            for scale in range(len(self._movements) // 2)
        ]
        totals = np.array([down.sum(1) for down, _ in pairs]) + _TINY
        return [_influence(*pair, shares) for pair, shares in zip(pairs, totals / totals.max(0), strict=True)]


def _moved(usual: Guesses, nudged: Guesses) -> Floats:
    boxes = np.square((nudged.edges - usual.edges) / usual.sizes).sum(1)
    return np.asarray(boxes + np.square(nudged.scores.max(1) - usual.scores.max(1)), np.float32)


def _influence(down: Floats, across: Floats, energy_shares: Floats) -> Influence:
    size = down.shape[1], across.shape[1]
    profile = _by_distance(down, energy_shares, max(size)) + _by_distance(across, energy_shares, max(size))
    profile = np.minimum.accumulate(profile / profile[0])
    drops = -PER_OCTAVE / 2 * np.log2(profile[profile > _LEAST_INFLUENCE])
    offsets = np.arange(1 - len(drops), len(drops))
    distances = np.hypot(offsets, offsets[:, None])
    # Beyond the last distance that was measured, it goes on as it began.
    falloff = np.interp(distances, range(len(drops)), drops) * np.maximum(
        distances / max(len(drops) - 1, 1), 1
    )
    shares = energy_shares ** (1 / (2 * SCORE_POWER))
    cells = down.argmax(1) * size[1] + across.argmax(1)
    return Influence(
        size, cells, shares.astype(np.float32), np.round(falloff).clip(0, TOP_LEVEL).astype(np.int32)
    )


def _by_distance(movements: Floats, weights: Floats, length: int) -> Floats:
    """The mean movement at each distance from the line that moves a guess most."""
    distances = np.abs(np.arange(movements.shape[1]) - movements.argmax(1)[:, None]).ravel()
    weighted = (movements + _TINY) / (movements + _TINY).sum(1, keepdims=True) * weights[:, None]
    totals = np.bincount(distances, weighted.ravel(), length)
    counts = np.bincount(distances, weights.repeat(movements.shape[1]), length)
    return np.asarray(totals / (counts + _TINY), np.float32)
