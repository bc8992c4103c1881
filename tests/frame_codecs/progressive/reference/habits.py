"""Statistics that a stream learns about itself, handed from each frame to those predicted from it.

What is left after prediction depends on the scene, so no fixed table suits it. Instead both ends count
what they have decoded. The counts live in the state, so a lost or cut frame cannot set them apart.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tests.frame_codecs.progressive.reference.arrays import Bytes
from tests.frame_codecs.progressive.reference.layout import DETAIL_BANDS
from tests.frame_codecs.progressive.reference.maps import MapHabit
from tests.frame_codecs.progressive.reference.values import CLASSES, MEAN_SCALE, Sparse, Tables

# A value's context is its class, in one of three kinds of block, over one of three sizes of prediction.
SITUATIONS = 9
CONTEXTS = SITUATIONS * CLASSES
BANDS = 2 + len(DETAIL_BANDS)

_COUNT_SCALE = 16
# Each frame forgets a 32nd.
_FORGET_SHIFT = 5
# A context keeps to its own class until it has seen about this many non-zero values.
_PRIOR_STRENGTH = 4
_PRIOR_COUNT_RANGE = (6, 200)
_LARGEST_COUNTED = 64


class Tally(NamedTuple):
    band: int
    contexts: Bytes
    found: Sparse


@dataclass(frozen=True, eq=False)
class Habits:
    modes: MapHabit | None = None
    motion: MapHabit | None = None
    # For each band and context: how many values came, and the sum of their sizes.
    seen: NDArray[np.int64] | None = None

    def classes_by_context(self, tables: Tables) -> Bytes:
        """For each band and context, the class that fits what has been seen there."""
        counts, sums = self._seen()
        prior_mean = np.maximum(np.tile(tables.means, SITUATIONS), 1)
        prior_count = _COUNT_SCALE * (_PRIOR_STRENGTH * MEAN_SCALE // prior_mean).clip(*_PRIOR_COUNT_RANGE)
        means = (MEAN_SCALE * sums + prior_mean * prior_count) // (counts + prior_count)
        return np.asarray(np.searchsorted(tables.borders, means), np.uint8)

    def taught(self, tallies: list[Tally]) -> "Habits":
        if not tallies:
            return self
        seen = self._seen().copy()
        for band, contexts, (places, values) in tallies:
            sizes = np.minimum(np.abs(values), _LARGEST_COUNTED)
            counts = np.bincount(contexts, minlength=CONTEXTS)
            sums = np.bincount(contexts.take(places), sizes, CONTEXTS).astype(np.int64)
            kept = seen[:, band] * ((1 << _FORGET_SHIFT) - 1) >> _FORGET_SHIFT
            seen[:, band] = kept + _COUNT_SCALE * np.stack([counts, sums])
        return replace(self, seen=seen)

    def _seen(self) -> NDArray[np.int64]:
        return np.zeros((2, BANDS, CONTEXTS), np.int64) if self.seen is None else self.seen
