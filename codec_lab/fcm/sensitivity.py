"""How far each direction in feature space moves the model's answer, found by nudging one channel at a time.

Every cell of the channel is nudged up or down at random, by the same pattern for all channels. On average
the products between different cells cancel, which leaves the sum of each cell's own JᵀJ.
"""

import numpy as np
from numpy.typing import NDArray

from codec_lab.fcm.influence import Influence
from codec_lab.fcm.task import NUDGE, Features, Guesses, Task
from frame_codecs.vision.detections import Floats

# What a box's edges count for, as shares of its size, against the square roots of its scores.
BOX_WEIGHT = 2.0
_LEAST_SCORE, _LEAST_GUESSES = 0.05, 3
# Keeps the square root from magnifying the rounding of scores near 0.
_SCORE_FLOOR = 1e-4
# Of the mean, added to every direction, for objects that the calibration pictures lack.
RIDGE = 1e-3


class Sensitivity:
    """To one feature map."""

    def __init__(self, task: Task, scale: int, influence: Influence, rng: np.random.Generator) -> None:
        self._task, self._scale, self._influence, self._rng = task, scale, influence, rng
        self._sum: NDArray[np.float64] = np.zeros(())
        self._weight = 0.0

    def add(self, features: Features, usual: Guesses) -> None:
        deserved = usual.scores.max(1) * self._influence.shares
        count = np.count_nonzero(deserved > _LEAST_SCORE)
        if self._weight and not count:
            return
        rows, own = np.argsort(-deserved)[: max(count, _LEAST_GUESSES)], features[self._scale]
        box_gains = np.sqrt(BOX_WEIGHT * usual.scores[rows].max(1, keepdims=True)) / usual.sizes[rows]

        def answer(guesses: Guesses) -> Floats:
            return np.hstack(
                [box_gains * guesses.edges[rows], np.sqrt(guesses.scores[rows] + _SCORE_FLOOR)]
            ).ravel()

        nudge = NUDGE * own.std() + 1e-9
        pattern = (nudge * self._rng.choice((-1, 1), own.shape[1:])).astype(np.float32)
        answers = [answer(self._task.nudged(features, self._scale, (n,), pattern)) for n in range(len(own))]
        slopes = (np.array(answers, float) - answer(usual)) / nudge
        self._sum = self._sum + slopes @ slopes.T
        self._weight += float((deserved[rows] + _SCORE_FLOOR).sum() * self._influence.kernel.sum())

    def metric(self) -> NDArray[np.float64]:
        """An error e in the cell of a sure object costs eᵀ·metric·e."""
        mean = self._sum / self._weight
        return np.asarray(mean + (RIDGE * mean.diagonal().mean() + 1e-20) * np.eye(len(mean)), np.float64)
