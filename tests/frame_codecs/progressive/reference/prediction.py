"""What a predicted frame starts from: its reference, re-exposed and moved, and the steps that suit it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import LARGEST_EXACT, Index, Ints, Mask, Shorts, Wholes
from tests.frame_codecs.progressive.reference.bundle import Model
from tests.frame_codecs.progressive.reference.clues import around, mean_clues
from tests.frame_codecs.progressive.reference.layout import DETAIL_BANDS, FIRST_CLUES, MEAN_PLANES, PLANES
from tests.frame_codecs.progressive.reference.state import LatentState, limited
from tests.frame_codecs.progressive.reference.steps import log_activity, steps_for

# The planes of a predicted frame's bands: the luma mean, the chroma means, then the detail.
MEAN_BANDS = 2
BAND_PLANES = [list(MEAN_PLANES[:1]), list(MEAN_PLANES[1:]), *map(list, DETAIL_BANDS)]
BAND_OF_PLANE = np.array(
    [next(i for i, band in enumerate(BAND_PLANES) if plane in band) for plane in range(PLANES)]
)

# The mean bands borrow the steps of the pyramid's last level, made a little coarser.
_COARSER_MEAN_LEVELS = 8
UNIT_GAIN = 128


class Exposure(NamedTuple):
    """Every plane is multiplied by `gain` / 128, and the luma mean then raised by `offset`."""

    gain: int = UNIT_GAIN
    offset: int = 0

    def applied(self, latent: Shorts) -> Shorts:
        if self == Exposure():
            return latent
        scaled = (latent.astype(np.int32) * self.gain + UNIT_GAIN // 2) // UNIT_GAIN
        scaled[0] += self.offset
        return limited(scaled).astype(np.int16)


@dataclass(frozen=True, eq=False)
class Prediction:
    model: Model
    reference: LatentState
    # After exposure, and after motion too.
    in_place: Shorts
    latent: Shorts
    # None if nothing moved.
    vectors: Ints | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.latent.shape[1], self.latent.shape[2]

    @cached_property
    def moved_blocks(self) -> Mask:
        if self.vectors is None:
            return np.zeros(self.shape, bool)
        return np.asarray(self.vectors.any(2)).repeat(2, 0).repeat(2, 1)[: self.shape[0], : self.shape[1]]

    @cached_property
    def mean_clues(self) -> Wholes:
        return mean_clues(self.latent[list(MEAN_PLANES)].astype(np.float32)).reshape(-1, self.latent[0].size)

    def steps(self, blocks: Index, levels: int | Ints) -> Wholes:
        """A row for each band, and a column for each of these blocks."""
        return steps_for(_masking(self.model).laws, levels, self._activity_logs.take(blocks, 1))

    @cached_property
    def _activity_logs(self) -> Ints:
        """The prediction shows where errors will hide, so it stands in for the bands decoded so far."""
        masking = _masking(self.model)
        sums = masking.from_sizes @ np.abs(self.latent).reshape(PLANES, -1).astype(np.float32)
        activity, band_sums = np.split(sums, [len(BAND_PLANES)])
        arounds = [around(band_sum.reshape(self.shape)).ravel() for band_sum in band_sums]
        clues = np.vstack([np.ones_like(activity[0]), self.mean_clues, *arounds])
        return log_activity(np.minimum(activity + masking.from_clues @ clues, LARGEST_EXACT))


class _Masking(NamedTuple):
    """Every band's activity weights, regrouped to be applied all at once."""

    # From the planes' sizes to their part of each band's activity, and then to each detail band's sum.
    from_sizes: Wholes
    # From the first clues, and the sums around each block, to the rest of each band's activity.
    from_clues: Wholes
    laws: tuple[Ints, Ints, Ints]


@lru_cache(maxsize=8)
def _masking(model: Model) -> _Masking:
    bands, telling, first = [*model.pyramid[-1], *model.detail], model.detail[:-1], FIRST_CLUES - 1
    from_sizes = np.zeros((len(bands) + len(telling), PLANES), np.float32)
    from_clues = np.zeros((len(bands), first + len(telling)), np.float32)
    from_clues[:, :first] = [band.activity_weights[:first] for band in bands]
    at = first
    for index, band in enumerate(telling):
        from_sizes[len(bands) + index, band.planes] = 1
        for later in range(MEAN_BANDS + index + 1, len(bands)):
            weights = bands[later].activity_weights[at : at + len(band.planes) + 1]
            from_sizes[later, band.planes], from_clues[later, first + index] = weights[:-1], weights[-1]
        at += len(band.planes) + 1
    start, per_level, masking = np.array([band.step_law for band in bands], np.int32).T[:, :, None]
    start[:MEAN_BANDS] -= _COARSER_MEAN_LEVELS * per_level[:MEAN_BANDS]
    return _Masking(from_sizes, from_clues, (start, per_level, masking))
