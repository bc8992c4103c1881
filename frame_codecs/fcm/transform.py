"""The learned transform of one feature map, to channels sorted by how far they move the model's answer.

Its result is in *steps*: the error that matters equally everywhere, so that one quantiser suits all.
"""

from dataclasses import dataclass

import numpy as np

from frame_codecs.fcm.probe import Probe
from frame_codecs.fcm.region import NO_PARENT, Region
from frame_codecs.fcm.seeds import PER_OCTAVE
from frame_codecs.range_coding import Ints
from frame_codecs.vision.detections import Floats

# A value's class is its importance, capped, and says how many steps it spreads over. Below 0 it is not sent.
CLASS_COUNT = 20
SPREADS_STEPS = (0.315 * 2 ** (np.arange(CLASS_COUNT) / PER_OCTAVE)).astype(np.float32)


@dataclass(frozen=True)
class Transform:
    # Height and width.
    size: Ints
    # What is not sent is taken to be the mean for its cell's doubt: with one mean for all, a doubtful cell
    # would look like an object. Cells outside the region get the mean of all.
    means: Floats
    background: Floats
    # To channels of variance 1, shaped (kept, channels), and back.
    analysis: Floats
    synthesis: Floats
    # For each kept channel: how like its neighbour a value is, and its importance less its cell's level.
    correlations: Floats
    grades: Ints
    grades_if_predicted: Ints
    falloff: Ints
    probe: Probe

    @property
    def cell_count(self) -> int:
        return int(self.size.prod())

    def importances(self, region: Region) -> Ints:
        """Shaped (kept, cells), as a reduced feature is."""
        is_alone = region.parents == NO_PARENT
        return np.where(is_alone, self.grades[:, None], self.grades_if_predicted[:, None]) + region.levels

    def reduce(self, features: Floats, region: Region) -> Floats:
        """`features` are those of the region, shaped (channels, cells)."""
        values = self.analysis @ (features - self.means[region.doubts].T)
        predicted = self.correlations[:, None] * values[:, region.parents] * (region.parents != NO_PARENT)
        return np.asarray((values - predicted) * self._gains(region), np.float32)

    def restore(self, reduced: Floats, region: Region) -> Floats:
        values = reduced / self._gains(region)
        for batch in region.generations():
            values[:, batch] += self.correlations[:, None] * values[:, region.parents[batch]]
        return np.asarray(self.synthesis @ values + self.means[region.doubts].T, np.float32)

    def whole_map(self, features: Floats, region: Region) -> Floats:
        """As the server's half takes it."""
        cells = np.repeat(self.background[:, None], self.cell_count, 1)
        cells[:, region.cells] = features
        return cells.reshape(1, -1, *self.size)

    def _gains(self, region: Region) -> Floats:
        unexplained = np.sqrt(1 - self.correlations[:, None] ** 2 * (region.parents != NO_PARENT))
        return np.asarray(SPREADS_STEPS.take(self.importances(region), mode="clip") / unexplained, np.float32)
