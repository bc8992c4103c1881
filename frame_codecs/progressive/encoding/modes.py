"""Choosing each block's mode, by an estimate of error plus bits. Costs are in squared steps."""

import numpy as np

from frame_codecs.progressive.arrays import Bytes, Index, Ints, Mask, Shorts, Wholes, box
from frame_codecs.progressive.layout import PLANES
from frame_codecs.progressive.predicted import DETAIL_PLANES, FINE_PLANES, Mode
from frame_codecs.progressive.prediction import BAND_OF_PLANE, Prediction

# Sending a value costs this much, and this much more for each step of its size.
_SENDING, _SENDING_PER_STEP = 0.42, 0.18
# What a mode must save to pay for itself. It is cheaper beside another block that changes.
_MODE_PRICES = np.array([0, 0.2, 0.45, 0.55, 0.2], np.float32)[:, None]
_LONE_PRICE = 0.5
# A frame is a new scene when prediction saves less than this share of what its detail costs alone.
_LEAST_SAVING = 0.1
_SCENE_SAMPLE_BLOCKS = 300

_ALL, _FINE, _DETAIL = _PARTS = np.zeros((3, PLANES), np.float32)
_ALL[:], _FINE[FINE_PLANES], _DETAIL[DETAIL_PLANES] = 1, 1, 1


def _costs(energies: Wholes) -> Wholes:
    """Of all planes, the fine ones and the detail, if each value is sent or left, whichever is cheaper."""
    return _PARTS @ np.minimum(energies, _SENDING + _SENDING_PER_STEP * np.sqrt(energies))


class ModeChooser:
    """Looks at one frame once, then chooses for any level."""

    def __init__(self, latent: Shorts, prediction: Prediction, candidates: Mask, still: Mask) -> None:
        self._prediction, self._blocks = prediction, np.flatnonzero(candidates)
        self._still = still.take(self._blocks)
        wanted, predicted = (
            planes.reshape(PLANES, -1).take(self._blocks, 1) for planes in (latent, prediction.latent)
        )
        self._own_energies = np.square(wanted, dtype=np.float32)
        self._left_energies = np.square(wanted - predicted, dtype=np.float32)

    def choose(self, level: int, sharpen_level: int) -> Bytes:
        levels = np.full(self._prediction.latent[0].size, level, np.int32)
        levels[self._blocks[self._still]] = sharpen_level
        weights = self._weights(levels)
        left = self._left_energies * weights
        (corrected, left_fine, left_detail), (_, fine, detail) = (
            _costs(left),
            _costs(self._own_energies * weights),
        )
        costs = _MODE_PRICES + np.stack(
            [
                _ALL @ left,
                np.where(self._still, np.inf, corrected),
                corrected - left_fine + fine,
                corrected - left_detail + detail,
                np.where(self._still, corrected, np.inf),
            ]
        )
        if sharpen_level > level:
            # These two would code a still block coarsely, so they are only for wiping a ghost.
            costs[[Mode.SOFTEN, Mode.CLEAR]] += np.where(self._still, 0.3 * corrected, 0)
        savings = costs[Mode.SKIP] - costs[1:].min(0)
        company = box(self._on_grid(savings > 0).astype(np.float32)).take(self._blocks) - 1
        worthwhile = savings > _LONE_PRICE / (1 + np.maximum(company, 0))
        return self._on_grid(np.where(worthwhile, 1 + costs[1:].argmin(0), Mode.SKIP))

    def is_new_scene(self, level: int) -> bool:
        if 2 * len(self._blocks) < self._prediction.latent[0].size:
            return False
        sample = slice(None, None, 1 + len(self._blocks) // _SCENE_SAMPLE_BLOCKS)
        weights = self._weights(level, sample)
        left, own = (
            _costs(energies[:, sample] * weights) for energies in (self._left_energies, self._own_energies)
        )
        with_prediction = left[0] - left[2] + np.minimum(left[2], own[2])
        return bool(with_prediction.sum() > (1 - _LEAST_SAVING) * own[0].sum())

    def _weights(self, levels: int | Ints, sample: slice = slice(None)) -> Wholes:
        steps = self._prediction.steps(levels).take(self._blocks[sample], 1)
        return np.reciprocal(np.square(steps)).take(BAND_OF_PLANE, 0)

    def _on_grid(self, values: Index | Mask) -> Bytes:
        grid = np.zeros(self._prediction.shape, np.uint8)
        grid.put(self._blocks, values)
        return grid
