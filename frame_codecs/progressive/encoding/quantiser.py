"""Rounding values to whole steps. Where zeros are cheap, a value must come nearer to a step to be sent."""

import numpy as np

from frame_codecs.progressive.arrays import Bytes, Ints, Shorts, Wholes, where
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.values import Sparse

THRESHOLD_SCALE = 64


class Quantiser:
    def __init__(self, model: Model, caution: int) -> None:
        """`caution` raises every threshold, in 64ths of a step."""
        self._zero_thresholds = (model.zero_thresholds + caution).astype(np.float32) / THRESHOLD_SCALE
        self._least_threshold = self._zero_thresholds.min()
        self._rounding = np.float32(1 - (model.threshold + caution) / THRESHOLD_SCALE)

    def __call__(self, values: Shorts | Ints, steps: Wholes, classes: Bytes) -> Sparse:
        """`values` has a row for each plane, and a column for each block and its step."""
        sizes = np.abs(values)
        places = where(sizes > (steps * self._least_threshold).astype(sizes.dtype))
        sizes, steps = sizes.take(places).astype(np.float32), steps.take(places % len(steps))
        kept = where(sizes > steps * self._zero_thresholds.take(classes.take(places)))
        counts = np.maximum((sizes + self._rounding * steps) / steps, 1).take(kept).astype(np.int32)
        places = places.take(kept)
        return Sparse(places, counts * np.sign(values.take(places)))
