"""The principal directions of features near objects, with distance measured by the model's sensitivity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from frame_codecs.vision.detections import Floats

MOST_CHANNELS = 128
MOST_CORRELATION = 0.95
# Features that never vary in calibration may still do so later.
_VARIANCE_FLOOR = 1e-6


@dataclass(frozen=True)
class Basis:
    """Most of its fields are `Transform`'s."""

    # The mean near objects.
    centre: Floats
    background: Floats
    analysis: Floats
    synthesis: Floats
    correlations: Floats
    # How far each channel, left out, would move the answer.
    importances: Floats


class Statistics:
    """Of one feature map. Sums are over pairs of neighbouring cells, weighted by how much they matter."""

    def __init__(self, channels: int) -> None:
        self._weight, self._sum = 0.0, np.zeros(channels)
        self._squares, self._products = np.zeros((2, channels, channels))
        self._means: list[Floats] = []

    def add(self, features: Floats, weights: Floats) -> None:
        self._means.append(features.mean((1, 2)))
        for own, own_weights in (features, weights), (features.transpose(0, 2, 1), weights.T):
            left, right = (each.reshape(len(own), -1) for each in (own, np.roll(own, 1, 2)))
            pair_weights = np.maximum(own_weights, np.roll(own_weights, 1, 1)).ravel() + 1e-9
            # Most cells weigh next to nothing.
            heavy = pair_weights >= pair_weights.max() / 1000
            left, right, pair_weights = left[:, heavy], right[:, heavy], pair_weights[heavy]
            self._weight += 2 * float(pair_weights.sum())
            self._sum += (left + right) @ pair_weights
            self._squares += (left * pair_weights) @ left.T + (right * pair_weights) @ right.T
            self._products += 2 * (left * pair_weights) @ right.T

    def basis(self, metric: NDArray[np.float64]) -> Basis:
        centre = self._sum / self._weight
        covariance, between = (
            each / self._weight - np.outer(centre, centre) for each in (self._squares, self._products)
        )
        covariance += (_VARIANCE_FLOOR * covariance.diagonal().mean() + 1e-20) * np.eye(len(centre))
        to_answer = np.linalg.cholesky(metric).T
        variances, directions = np.linalg.eigh(to_answer @ covariance @ to_answer.T)
        importances = np.sqrt(variances.clip(variances.max() * 1e-12))[::-1][:MOST_CHANNELS]
        analysis = directions.T[::-1][:MOST_CHANNELS] @ to_answer / importances[:, None]
        correlations = np.einsum("kc,cd,kd->k", analysis, between, analysis).clip(0, MOST_CORRELATION)
        parts = centre, np.mean(self._means, 0), analysis, covariance @ analysis.T, correlations, importances
        return Basis(*(np.ascontiguousarray(part, np.float32) for part in parts))
