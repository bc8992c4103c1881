"""Inter coding as a microcontroller does it: in integers, with no motion search and no temporal filter.

`mcu/fk_modes.c` makes the same choices, so both give the same bytes.
"""

from functools import partial

import numpy as np

from frame_codecs.interface import Budget, CodedFrame, Quality
from frame_codecs.native import core
from frame_codecs.picture import Picture
from frame_codecs.progressive.encoding.exposure import Exposure
from frame_codecs.progressive.encoding.writing import FrameWriter, Prediction, write_inter
from frame_codecs.progressive.layout import CHANNELS
from frame_codecs.progressive.state import Latent, LatentState


class LeanInterEncoder:
    """Stands in for `InterEncoder`."""

    def start_from(self, latent: Latent) -> None:
        """It keeps nothing between frames."""

    def writer(
        self,
        picture: Picture,
        latent: Latent,
        reference: LatentState,
        likely_q_index: int,
        target: Quality | Budget,
    ) -> FrameWriter:
        return partial(write_lean, latent, reference)


def write_lean(
    latent: Latent, reference: LatentState, q_index: int, max_channels: int = CHANNELS
) -> CodedFrame:
    modes = np.empty(reference.format.grid, np.uint8)
    core.choose_lean_modes(reference.format, modes, latent, reference.blocks, q_index)
    prediction = Prediction(reference, Exposure(), reference.blocks, reference.blocks)
    return write_inter(latent, prediction, modes, q_index, 0, max_channels)
