"""Spotting that the whole picture got brighter or darker."""

import numpy as np

from frame_codecs.progressive.arrays import Shorts
from frame_codecs.progressive.changes import GAINS, OFFSETS
from frame_codecs.progressive.prediction import UNIT_GAIN, Exposure

# It must take away this share of the typical block's error, and that error must be at least a pixel level.
_LEAST_HELP = 0.25
_LEAST_ERROR = 32


def find_exposure(latent: Shorts, reference: Shorts) -> Exposure:
    now, before = (planes[0].ravel().astype(np.float32) for planes in (latent, reference))
    error = float(np.median(np.abs(now - before)))
    if error < _LEAST_ERROR:
        return Exposure()
    # Matching the darker and the brighter half needs no block to be in its old place.
    (dark, bright), (was_dark, was_bright) = (
        [float(half.mean()) for half in np.array_split(np.sort(means), 2)] for means in (now, before)
    )
    gain = int(
        np.clip(round(UNIT_GAIN * (bright - dark + 1) / (was_bright - was_dark + 1)), GAINS[0], GAINS[-1])
    )
    rest = now - before * gain / UNIT_GAIN
    offset = int(
        np.clip(round(float(np.median(rest)) / OFFSETS.step) * OFFSETS.step, OFFSETS[0], OFFSETS[-1])
    )
    return (
        Exposure(gain, offset) if np.median(np.abs(rest - offset)) < (1 - _LEAST_HELP) * error else Exposure()
    )
