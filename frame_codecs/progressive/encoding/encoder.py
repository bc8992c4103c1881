"""One stream's encoder: it transforms a picture, predicts it if it can, and writes it at a fitting level."""

from functools import partial

import numpy as np

from frame_codecs.interface import Budget, CodecOptions, CodedFrame, Quality, refuse_unsupported
from frame_codecs.picture import Picture
from frame_codecs.progressive.arrays import Shorts
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.encoding.fitting import fit, level_after
from frame_codecs.progressive.encoding.lean import LeanPredictor
from frame_codecs.progressive.encoding.predictor import Predictor
from frame_codecs.progressive.encoding.writing import write_alone
from frame_codecs.progressive.layout import BLOCK_PX
from frame_codecs.progressive.motion import Planes
from frame_codecs.progressive.state import LatentState, grid_shape
from frame_codecs.progressive.steps import level_for

_FIRST_GUESS_QUALITY = 40


class ProgressiveEncoder:
    def __init__(self, model: Model, options: CodecOptions) -> None:
        self._model = model
        self._predictor = LeanPredictor(model) if options.lean else Predictor(model, options.motion)
        self._level = level_for(_FIRST_GUESS_QUALITY)
        self._budget_bytes: int | None = None

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: LatentState | None = None
    ) -> CodedFrame:
        refuse_unsupported(picture.size)
        if isinstance(target, Quality):
            self._level = level_for(target.level)
        else:
            self._level = level_after(self._level, target.size_bytes, self._budget_bytes or target.size_bytes)
            self._budget_bytes = target.size_bytes
        planes, latent = analysed(self._model, picture)

        write = None
        if reference is not None and reference.size == picture.size:
            write = self._predictor.writer(planes.luma, latent, reference, self._level, target)
        if write is None:
            self._predictor.start_from(latent)
            write = partial(write_alone, self._model, latent, picture.size)
        if isinstance(target, Quality):
            return write(self._level)
        frame, self._level = fit(write, target.size_bytes, self._level)
        return frame


def analysed(model: Model, picture: Picture) -> tuple[Planes, Shorts]:
    """The picture in whole blocks, and its latent."""
    rows, columns = grid_shape(picture.size)
    whole = picture.padded(columns * BLOCK_PX, rows * BLOCK_PX)
    planes = Planes(whole.y[None], np.stack([whole.u, whole.v]))
    luma, chroma = (np.subtract(part, 128, dtype=np.int16) for part in planes)
    return planes, model.analysis(luma=luma, chroma=chroma)[0]
