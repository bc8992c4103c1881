"""The reduced features of every scale as one run of values, channel after channel, most important first."""

from collections.abc import Sequence

import numpy as np

from frame_codecs.fcm.region import Region
from frame_codecs.fcm.seeds import Seeds
from frame_codecs.fcm.transform import Transform
from frame_codecs.vision.detections import Floats

# What the gate counts as channels. Each is a group of the transform's, about half as big again as the last.
LAYER_COUNT = 8
_FIRST_LAYER_CHANNELS = 10


class Packing:
    def __init__(self, transforms: Sequence[Transform], seeds: Sequence[Seeds]) -> None:
        self._transforms, self.seeds = transforms, seeds
        self.regions = [
            Region.around(own, each.falloff, *each.size) for each, own in zip(transforms, seeds, strict=True)
        ]
        classes = [each.classes(region) for each, region in zip(transforms, self.regions, strict=True)]
        self._are_sent = [each >= 0 for each in classes]
        places = np.argsort(np.argsort(-np.concatenate([each.grades for each in transforms]), kind="stable"))
        channels = np.repeat(places, np.concatenate([each.sum(1) for each in self._are_sent]))
        self._order = np.argsort(channels, kind="stable")
        # Of each value in the run.
        self.channels = channels[self._order]
        self.classes = np.concatenate([each[each >= 0] for each in classes])[self._order]
        ends = np.searchsorted(self.channels, _layer_ends(len(places))).tolist()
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


def _layer_ends(channel_count: int) -> list[int]:
    ends = [_FIRST_LAYER_CHANNELS * 3**layer // 2**layer for layer in range(LAYER_COUNT - 1)]
    return [*ends, max(channel_count, ends[-1])]
