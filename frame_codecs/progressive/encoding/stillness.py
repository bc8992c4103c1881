"""Telling change from sensor noise, and averaging the noise out of what stands still."""

from typing import NamedTuple

import numpy as np

from frame_codecs.progressive.arrays import Mask, Shorts, Wholes, box
from frame_codecs.progressive.encoding.noise import NoiseMeter, energies

# With fewer still blocks than this the camera itself is moving, and plain areas only seem to stand still.
FIXED_CAMERA_SHARE = 0.6
_QUIET_SHARE = 0.9
# How far noise reaches beyond a calm block's, in each view. A view of few planes scatters more.
_NOISE_REACH = np.array([[2.5], [10.0]], np.float32)
# Among thousands of blocks a few reach further by chance, but seldom side by side.
_LONE_REACH, _LEAST_COMPANY = 3, 3
# A change of less than this, in squared steps, is not worth leaving the average for.
_SLIGHT_CHANGE = 0.06
_LONGEST_AVERAGE_FRAMES = 24
# Sharpening stops at this share of the noise, however long the average has run.
_LASTING_DOUBT = 0.2


class Steady(NamedTuple):
    # The latent to code: the frame itself where it changed, and the recent average elsewhere.
    latent: Shorts
    # For each block, whether it is as it was.
    still: Mask
    # For each view and block, the energy of differences that may be only noise.
    doubt: Wholes

    def differs_from(self, latent: Shorts) -> Mask:
        return np.asarray((energies((self.latent - latent).astype(np.float32)) > self.doubt).any(0))


class Stillness:
    """Follows one size of picture."""

    def __init__(self, first: Shorts) -> None:
        self.shape = first.shape
        self._average = first.astype(np.float32)
        self._noise = NoiseMeter(first)
        self._ages = np.zeros(first[0].size, np.float32)

    def update(self, latent: Shorts, step: float, camera_moves: bool) -> Steady:
        difference = latent - self._average
        # Against an average of n frames, noise has 1 + 1/n times its own energy.
        change = energies(difference) / (1 + 1 / np.minimum(self._ages + 1, _LONGEST_AVERAGE_FRAMES))
        calm, own = self._noise.update(latent, change)
        # Allowing for noise hides faint motion, so the more that moves, the less is allowed.
        allowances = [] if camera_moves else [(own, _QUIET_SHARE), (calm, FIXED_CAMERA_SHARE)]
        for allowed, least_still_share in [*allowances, (0 * calm, 0)]:
            noise = _NOISE_REACH * allowed
            changed = self._changed(change, noise, step)
            if 1 - changed.mean() >= least_still_share:
                break

        self._ages = np.where(changed, np.float32(0), self._ages + 1)
        weights = 1 / np.minimum(self._ages + 1, _LONGEST_AVERAGE_FRAMES)
        difference *= weights.reshape(latent.shape[1:])
        self._average += difference
        doubt = noise * np.where(changed, np.float32(0), _LASTING_DOUBT + weights)
        return Steady(self._average.astype(np.int16), ~changed, doubt)

    def _changed(self, change: Wholes, noise: Wholes, step: float) -> Mask:
        slight = _SLIGHT_CHANGE * step**2
        likely, certain = ((change > np.maximum(reach * noise, slight)).any(0) for reach in (1, _LONE_REACH))
        company = box(np.asarray(likely, np.float32).reshape(self.shape[1:])).ravel()
        return np.asarray(certain | (likely & (company >= _LEAST_COMPANY)))
