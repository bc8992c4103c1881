"""Choosing each block's mode, by an estimate of error plus bits. Costs are in squared steps."""

from typing import NamedTuple

import numpy as np

from frame_codecs.progressive.arrays import Bytes, Index, Ints, Mask, Shorts, Wholes, box
from frame_codecs.progressive.encoding.stillness import Steady
from frame_codecs.progressive.layout import PLANES
from frame_codecs.progressive.predicted import Mode
from frame_codecs.progressive.prediction import BAND_OF_PLANE, MEAN_BANDS, Prediction

# Sending a value costs this much, and this much more for each step of its size.
_SENDING, _SENDING_PER_STEP = 0.5, 0.18
# What each mode must save to pay for its own bits, and more if no block beside it changes.
_MODE_PRICES = np.array([0, 0.7, 1.1, 0.7], np.float32)[:, None]
_LONE_PRICE = 0.8
_MODE_BITS, _VALUE_BITS = 5, 5
# A still block that is not sharpened falls short of its level. Each this many levels double its cost.
_SHORTFALL_LEVELS = 64
# A frame is a new scene when prediction saves less than this share of what it would cost alone.
_LEAST_SAVING = 0.1
_SCENE_SAMPLE_BLOCKS = 300

_MEANS_AND_DETAIL = np.stack([BAND_OF_PLANE < MEAN_BANDS, BAND_OF_PLANE >= MEAN_BANDS]).astype(np.float32)


def _coded(energies: Wholes) -> Wholes:
    """The cost of the means and of the detail, if each value is sent or left, whichever is cheaper."""
    return _MEANS_AND_DETAIL @ np.minimum(energies, _SENDING + _SENDING_PER_STEP * np.sqrt(energies))


class Choice(NamedTuple):
    modes: Bytes
    # The blocks that are not skipped, and for each what that saves, and roughly what it takes.
    blocks: Index
    savings: Wholes
    bits: Wholes


class ModeChooser:
    """Looks at a frame's candidate blocks once, then chooses for any level."""

    def __init__(self, steady: Steady, prediction: Prediction) -> None:
        candidates = steady.differs_from(prediction.in_place) | prediction.moved_blocks.ravel()
        self._prediction, self._blocks = prediction, np.flatnonzero(candidates)
        self._still = steady.still.take(self._blocks)
        self._doubt_per_plane = steady.doubt[0].take(self._blocks) / PLANES
        # The blocks that some mode would leave in place.
        self._unmoved = ~prediction.moved_blocks.take(self._blocks)
        self._holdable = np.flatnonzero(self._still | self._unmoved)

        wanted = _columns(steady.latent, self._blocks)
        in_place = _columns(prediction.in_place, self._blocks[self._holdable])
        self._own = np.square(wanted, dtype=np.float32)
        self._left = np.square(wanted - _columns(prediction.latent, self._blocks), dtype=np.float32)
        self._left_in_place = np.square(wanted.take(self._holdable, 1) - in_place, dtype=np.float32)

    def choose(self, level: int, sharpen_level: int) -> Choice:
        weights = self._weights(self._blocks, np.where(self._still, sharpen_level, level).astype(np.int32))
        left, left_in_place = self._left * weights, self._left_in_place * weights.take(self._holdable, 1)
        means, detail = _coded(left)
        shortfall = np.where(self._still, 2 ** ((sharpen_level - level) / _SHORTFALL_LEVELS), 1)

        costs = np.full((len(Mode), len(self._blocks)), np.inf, np.float32)
        costs[Mode.SKIP] = left.sum(0)
        costs[Mode.SKIP, self._unmoved] = left_in_place.sum(0)[self._unmoved[self._holdable]]
        costs[Mode.CORRECT] = shortfall * (means + detail)
        costs[Mode.CLEAR] = shortfall * (means + _coded(self._own * weights)[1])
        costs[Mode.SHARPEN, self._still] = _coded(left_in_place).sum(0)[self._still[self._holdable]]
        # What noise alone might have saved does not count.
        costs[1:] += self._doubt_per_plane * weights.sum(0)
        costs += _MODE_PRICES

        savings = costs[Mode.SKIP] - costs[1:].min(0)
        company = box(self._on_grid(savings > 0).astype(np.float32)).take(self._blocks)
        worthwhile = savings > _LONE_PRICE / np.maximum(company, 1)
        modes = self._on_grid(np.where(worthwhile, 1 + costs[1:].argmin(0), Mode.SKIP))
        bits = _MODE_BITS + _VALUE_BITS * (left > _SENDING).sum(0, np.float32)
        return Choice(modes, self._blocks[worthwhile], savings[worthwhile], bits[worthwhile])

    def is_new_scene(self, level: int) -> bool:
        if 2 * len(self._blocks) < self._prediction.latent[0].size:
            return False
        sample = slice(None, None, 1 + len(self._blocks) // _SCENE_SAMPLE_BLOCKS)
        weights = self._weights(self._blocks[sample], level)
        left, own = _coded(self._left[:, sample] * weights), _coded(self._own[:, sample] * weights)
        return bool((left[0] + np.minimum(left[1], own[1])).sum() > (1 - _LEAST_SAVING) * own.sum())

    def _weights(self, blocks: Index, levels: int | Ints) -> Wholes:
        return np.reciprocal(np.square(self._prediction.steps(blocks, levels))).take(BAND_OF_PLANE, 0)

    def _on_grid(self, values: Index | Mask) -> Bytes:
        grid = np.zeros(self._prediction.shape, np.uint8)
        grid.put(self._blocks, values)
        return grid


def _columns(latent: Shorts, blocks: Index) -> Shorts:
    return latent.reshape(PLANES, -1).take(blocks, 1)
