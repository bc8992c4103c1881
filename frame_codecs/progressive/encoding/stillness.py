"""Telling change from sensor noise, and averaging the noise out of what stands still."""

from typing import NamedTuple

import numpy as np

from frame_codecs.progressive.arrays import Mask, Shorts, Wholes
from frame_codecs.progressive.layout import PLANES, UNITS_PER_LEVEL
from frame_codecs.progressive.prediction import BAND_OF_PLANE, MEAN_BANDS

# Change is judged over all planes, and over the coarse ones alone, where a faint shadow would show.
_VIEWS = np.stack([np.ones(PLANES), BAND_OF_PLANE < MEAN_BANDS + 2]).astype(np.float32)
# Noise is taken to be what the calmest quarter of the blocks stay within, up to that of a very poor sensor.
_CALM_SHARE = 0.25
_WORST_NOISE = _VIEWS.sum(1, keepdims=True) * (12 * UNITS_PER_LEVEL) ** 2
# How far noise reaches beyond that, in each view. A view of few planes scatters more.
_NOISE_REACH = np.array([[2.5], [10.0]], np.float32)
# A change of less than this, in squared steps, is not worth leaving the average for.
_SLIGHT_CHANGE = 0.06
_LONGEST_AVERAGE_FRAMES = 24


class Steady(NamedTuple):
    # The latent to code: the frame itself where it changed, and the recent average elsewhere.
    latent: Shorts
    # For each block, whether it is as it was.
    still: Mask
    # For each view and block, the energy of differences that may be only noise.
    doubt: Wholes

    def differs_from(self, latent: Shorts) -> Mask:
        return np.asarray((_energies((self.latent - latent).astype(np.float32)) > self.doubt).any(0))


def _energies(difference: Wholes) -> Wholes:
    return _VIEWS @ np.square(difference).reshape(PLANES, -1)


class Stillness:
    """Follows one size of picture."""

    def __init__(self, first: Shorts) -> None:
        self.shape = first.shape
        self._average = first.astype(np.float32)
        self._ages = np.zeros(first[0].size, np.float32)

    def update(self, latent: Shorts, step: float) -> Steady:
        difference = latent - self._average
        # Against an average of n frames, noise has 1 + 1/n times its own energy.
        energies = _energies(difference) / (1 + 1 / np.minimum(self._ages + 1, _LONGEST_AVERAGE_FRAMES))
        # Black bars and burnt-out skies have no noise at all, and say nothing of the rest.
        alive = energies[:, energies[0] > 0]
        noise = np.zeros_like(_WORST_NOISE)
        if alive.shape[1] > _CALM_SHARE * len(self._ages):
            calm = int(_CALM_SHARE * alive.shape[1])
            noise = np.minimum(np.partition(alive, calm, 1)[:, calm, None], _WORST_NOISE)
        changed = (energies > np.maximum(_NOISE_REACH * noise, _SLIGHT_CHANGE * step**2)).any(0)

        self._ages = np.where(changed, np.float32(0), self._ages + 1)
        weights = 1 / np.minimum(self._ages + 1, _LONGEST_AVERAGE_FRAMES)
        difference *= weights.reshape(latent.shape[1:])
        self._average += difference
        doubt = _NOISE_REACH * noise * np.where(changed, np.float32(0), 0.1 + weights)
        return Steady(self._average.astype(np.int16), ~changed, doubt)
