"""The reduced features of every scale as one run of values, most important first.

A value's importance is its channel's times its cell's. Sorted by channel alone, a cut would leave every
object too few channels to be known by. This way it takes doubtful objects, and sure ones' last channels.
"""

from collections.abc import Sequence

import numpy as np

from frame_codecs.fcm.region import Region
from frame_codecs.fcm.seeds import Seeds
from frame_codecs.fcm.transform import CLASS_COUNT, Transform
from frame_codecs.vision.detections import Floats

# What the gate counts as channels.
LAYER_COUNT = 8
# The first holds enough to know a sure object by: importances down to this far below the highest.
_FIRST_LAYER_LEVELS = 13


class Packing:
    def __init__(self, transforms: Sequence[Transform], seeds: Sequence[Seeds]) -> None:
        self._transforms, self.seeds = transforms, seeds
        self.regions = [
            Region.around(own, each.falloff, *each.size) for each, own in zip(transforms, seeds, strict=True)
        ]
        by_scale = [each.importances(region) for each, region in zip(transforms, self.regions, strict=True)]
        self._are_sent = [each >= 0 for each in by_scale]
        importances = np.concatenate([each[each >= 0] for each in by_scale])
        self._order = np.argsort(-importances.astype(np.int8), kind="stable")
        counts = np.concatenate([each.sum(1) for each in self._are_sent])
        # Those that have any value in this frame, counted through the scales.
        self.channel_count = int(np.count_nonzero(counts))
        # Of each value in the run.
        self.channels = np.repeat(np.arange(self.channel_count), counts[counts > 0])[self._order]
        self.classes = np.minimum(importances[self._order], CLASS_COUNT - 1, dtype=np.int32)
        ends = [np.count_nonzero(importances >= least) for least in _least_importances(seeds[0].certain)]
        self.layers = list(map(slice, [0, *ends], ends))

    def pack(self, reduced: Sequence[Floats]) -> Floats:
        values = np.concatenate([each[sent] for each, sent in zip(reduced, self._are_sent, strict=True)])
        return np.asarray(values[self._order], np.float32)

    def restore(self, values: Floats) -> list[Floats]:
        """Unpacked, and back through the transforms to the features of each region."""
        in_place = np.empty_like(values)
        in_place[self._order] = values
        features, start = [], 0
        for transform, region, sent in zip(self._transforms, self.regions, self._are_sent, strict=True):
            reduced = np.zeros(sent.shape, np.float32)
            reduced[sent] = in_place[start : (start := start + sent.sum())]
            features.append(transform.restore(reduced, region))
        return features


def _least_importances(certain_level: int) -> list[int]:
    """Of each layer, falling evenly to 0."""
    first, last = max(certain_level - _FIRST_LAYER_LEVELS, 0), LAYER_COUNT - 1
    return [-(-first * (last - layer) // last) for layer in range(LAYER_COUNT)]
