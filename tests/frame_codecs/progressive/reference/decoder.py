"""Bytes to a state, and a state to a picture."""

from itertools import islice

import numpy as np

from frame_codecs.interface import CodecError, DamagedFrameError, refuse_unsupported
from frame_codecs.picture import Picture
from tests.frame_codecs.progressive.reference.alone import read_top, walk_alone
from tests.frame_codecs.progressive.reference.arrays import Bytes, Ints, Wholes
from tests.frame_codecs.progressive.reference.bundle import Model
from tests.frame_codecs.progressive.reference.changes import read_changes
from tests.frame_codecs.progressive.reference.layout import CHANNELS, HEADER_BYTES, REPEAT
from tests.frame_codecs.progressive.reference.predicted import starting_state, walk_predicted
from tests.frame_codecs.progressive.reference.state import LatentState
from tests.frame_codecs.progressive.reference.steps import LEVEL_AT_QUALITY_0, LEVEL_AT_QUALITY_100
from tests.frame_codecs.progressive.reference.values import Sparse, ValueReader


class _Reading(ValueReader):
    def band(
        self, stage: int, planes: list[int], steps: Wholes, classes: Bytes, expected: Ints | None = None
    ) -> Sparse:
        return self.get_values(classes)


class ReferenceDecoder:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._synthesis = model.synthesis()

    def parse(
        self, data: bytes, k: int, size: tuple[int, int], reference: LatentState | None = None
    ) -> LatentState:
        refuse_unsupported(size)
        if reference is not None and reference.size != size:
            raise CodecError("the frame is predicted from one of another size")
        if reference is not None and data[:1] == REPEAT:
            return reference
        if k < 1 or len(data) < HEADER_BYTES or not 1 <= data[0] <= CHANNELS:
            raise DamagedFrameError

        channels_coded, level = data[:HEADER_BYTES]
        reader = _Reading(data[HEADER_BYTES:], self._model.tables)
        if reference is None:
            walk = walk_alone(self._model, reader, level, size, read_top(reader, self._model, level, size))
        else:
            prediction, plan = read_changes(reader, self._model, level, reference)
            walk = walk_predicted(reader, prediction, plan, starting_state(prediction, plan))
        *_, assembly = islice(walk, min(k, channels_coded))
        return assembly.state_after(k, channels_coded)

    def render(self, state: LatentState) -> Picture:
        quality = (state.levels - np.float32(LEVEL_AT_QUALITY_0)) / (
            LEVEL_AT_QUALITY_100 - LEVEL_AT_QUALITY_0
        )
        hints = np.stack([1 - quality, state.lost_channels / np.float32(CHANNELS)])
        (luma,), chroma = self._synthesis(latent=state.latent, hints=hints)
        return Picture(luma, *chroma).cropped(*state.size)
