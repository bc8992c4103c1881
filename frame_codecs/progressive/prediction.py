"""What a predicted frame starts from: its reference, re-exposed and moved, and the steps that suit it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from frame_codecs.progressive.arrays import LARGEST_EXACT, Ints, Mask, Shorts, Wholes
from frame_codecs.progressive.bundle import Band, Model
from frame_codecs.progressive.clues import Blocks, Clues, mean_clues
from frame_codecs.progressive.layout import DETAIL_BANDS, LUMA_PLANES, MEAN_PLANES, PLANES
from frame_codecs.progressive.state import LatentState, limited
from frame_codecs.progressive.steps import log_activity, steps_for

# The planes of a predicted frame's bands: the luma mean, the chroma means, then the detail.
BAND_PLANES = [list(MEAN_PLANES[:1]), list(MEAN_PLANES[1:]), *map(list, DETAIL_BANDS)]
BAND_OF_PLANE = np.array(
    [next(i for i, band in enumerate(BAND_PLANES) if plane in band) for plane in range(PLANES)]
)

UNIT_GAIN = 128


class Exposure(NamedTuple):
    """Luma is multiplied by `gain` / 128, and its mean plane then raised by `offset`."""

    gain: int = UNIT_GAIN
    offset: int = 0

    def applied(self, latent: Shorts) -> Shorts:
        if self == Exposure():
            return latent
        luma = (latent[:LUMA_PLANES].astype(np.int32) * self.gain + UNIT_GAIN // 2) // UNIT_GAIN
        luma[0] += self.offset
        return np.concatenate([limited(luma).astype(np.int16), latent[LUMA_PLANES:]])


@dataclass(frozen=True, eq=False)
class Prediction:
    model: Model
    reference: LatentState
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

    def steps(self, levels: int | Ints) -> Wholes:
        """A row for each band, and a column for each block. The prediction shows where errors will hide."""
        return np.stack(
            [
                steps_for(band.step_law, levels, log)
                for band, log in zip(self._bands, self._activity_logs, strict=True)
            ]
        )

    @property
    def _bands(self) -> list[Band]:
        return [*self.model.pyramid[-1], *self.model.detail]

    @cached_property
    def _activity_logs(self) -> list[Ints]:
        logs = []
        for band in self.model.pyramid[-1]:
            one, weights = band.activity_weights[0], band.activity_weights[1:][: len(self.mean_clues)]
            logs.append(log_activity(np.minimum(one + weights @ self.mean_clues, LARGEST_EXACT)))
        clues, flat = (
            Clues(self.model.detail, Blocks(self.shape), self.mean_clues),
            self.latent.reshape(PLANES, -1),
        )
        for band in self.model.detail:
            logs.append(clues.activity_log(band))
            clues.add_dense(band, flat[band.planes])
        return logs
