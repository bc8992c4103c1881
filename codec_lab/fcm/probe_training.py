"""Teaching a probe the scores that the server's half gives. It is small enough to differentiate by hand."""

from collections.abc import Iterable

import numpy as np

from codec_lab.fcm.basis import Basis
from frame_codecs.fcm.probe import Probe, neighbourhoods
from frame_codecs.vision.detections import Floats

# It learns from this many of the transform's channels, and draws this many clues from them.
CHANNELS, CLUES, HIDDEN = 48, 12, 24
BATCH, PEAK_RATE, WARM_UP_STEPS = 256, 6e-3, 100
# Of each picture: about this many cells at random, and at most this many near objects.
_RANDOM_CELLS, _NEAR_CELLS = 28, 150
_FIRST_LOG_ODDS = -4.0


class ProbeLesson:
    """For one feature map."""

    def __init__(self, basis: Basis, rng: np.random.Generator) -> None:
        self._analysis, self._centre, self._rng = basis.analysis[:CHANNELS], basis.centre, rng
        self._examples: list[tuple[np.typing.NDArray[np.float16], Floats, Floats]] = []

    def add(self, features: Floats, scores: Floats, nearness: Floats) -> None:
        """Cells near objects are rare, so they are taken more often, and each then counts for less."""
        near = np.minimum(3 * nearness, 1)
        chances = np.minimum(near / max(near.sum() / _NEAR_CELLS, 1) + _RANDOM_CELLS / scores.size, 1)
        is_taken = self._rng.random(scores.shape) < chances
        channels = (features.transpose(1, 2, 0) - self._centre) @ self._analysis.T
        inputs = neighbourhoods(channels)[is_taken].astype(np.float16)
        self._examples.append((inputs, scores[is_taken], np.reciprocal(chances[is_taken], dtype=np.float32)))

    def train(self, shares_done: Iterable[float]) -> Probe:
        inputs, scores, weights = map(np.concatenate, zip(*self._examples, strict=True))
        self._examples.clear()
        parameters = self._first_parameters()
        means, squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))
        for step, share_done in enumerate(shares_done, 1):
            batch = self._rng.integers(len(scores), size=BATCH)
            gradients = _gradients(
                parameters, inputs[batch].astype(np.float32), scores[batch], weights[batch]
            )
            rate = PEAK_RATE * min(step / WARM_UP_STEPS, 1) * (1 - share_done)
            for each, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                each -= rate * mean / (np.sqrt(square) + 1e-8)
        clue_weights = self._analysis.T @ parameters[0]
        return Probe(clue_weights, -self._centre @ clue_weights, *parameters[1:])

    def _first_parameters(self) -> list[Floats]:
        shape, normal = (len(self._analysis), CLUES), self._rng.standard_normal
        hidden = normal((9 * CLUES, HIDDEN)) / np.sqrt(9 * CLUES), np.zeros(HIDDEN)
        parameters = (
            0.7 * np.eye(*shape) + 0.05 * normal(shape),
            *hidden,
            0.1 * normal(HIDDEN),
            [_FIRST_LOG_ODDS],
        )
        return [np.array(each, np.float32) for each in parameters]


def _gradients(parameters: list[Floats], inputs: Floats, scores: Floats, weights: Floats) -> list[Floats]:
    """Of the weighted cross-entropy."""
    clue_weights, hidden_weights, hidden_biases, output_weights, output_bias = parameters
    cells = inputs.reshape(-1, len(clue_weights))
    clues = (cells @ clue_weights).reshape(len(inputs), -1)
    hidden = np.maximum(clues @ hidden_weights + hidden_biases, 0)
    by_output = weights * ((1 + np.tanh((hidden @ output_weights + output_bias) / 2)) / 2 - scores)
    by_hidden = np.outer(by_output, output_weights) * (hidden > 0)
    by_clues = (by_hidden @ hidden_weights.T).reshape(len(cells), -1)
    return [
        cells.T @ by_clues,
        clues.T @ by_hidden,
        by_hidden.sum(0),
        by_output @ hidden,
        by_output.sum(keepdims=True),
    ]
