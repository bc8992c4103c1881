"""One stream's encoder: it looks at a frame, decides how to predict it, and writes it at a fitting level."""

from collections.abc import Callable
from functools import partial

import numpy as np

from frame_codecs.interface import Budget, CodecError, CodedFrame, Quality
from frame_codecs.picture import Picture, size_is_supported
from frame_codecs.progressive.arrays import Bytes, Ints, Mask, Shorts
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.changes import SHARPEN_GAINS, Changes
from frame_codecs.progressive.encoding.exposure import find_exposure
from frame_codecs.progressive.encoding.fitting import fit
from frame_codecs.progressive.encoding.modes import ModeChooser
from frame_codecs.progressive.encoding.motion_search import search_motion
from frame_codecs.progressive.encoding.stillness import Stillness
from frame_codecs.progressive.encoding.writing import write_alone, write_predicted
from frame_codecs.progressive.layout import BLOCK_PX, UNITS_PER_LEVEL
from frame_codecs.progressive.motion import Planes, moved, to_planes
from frame_codecs.progressive.prediction import Prediction
from frame_codecs.progressive.state import LatentState, grid_shape
from frame_codecs.progressive.steps import BEST_LEVEL, level_for, typical_step
from frame_codecs.progressive.vectors import tile_shape

# Bits spent on what stands still serve every later frame. So in a still scene, what moves is coded this
# many levels below the target, and what has stood this many frames is sharpened to this many above it.
_MOVING_LEVELS, _SHARPEN_LEVELS = 24, 12
_SETTLED_FRAMES = 1
_FIRST_QUALITY = 40


def _in_whole_blocks(picture: Picture) -> Planes:
    rows, columns = grid_shape(picture.size)

    def padded(plane: Bytes, block_px: int) -> Bytes:
        below, right = rows * block_px - plane.shape[0], columns * block_px - plane.shape[1]
        return np.pad(plane, ((0, below), (0, right)), mode="edge") if below or right else plane

    return Planes(
        padded(picture.y, BLOCK_PX)[None],
        np.stack([padded(c, BLOCK_PX // 2) for c in (picture.u, picture.v)]),
    )


class ProgressiveEncoder:
    def __init__(self, model: Model, search_for_motion: bool) -> None:
        self._model, self._search_for_motion = model, search_for_motion
        self._level = level_for(_FIRST_QUALITY)
        # What is known of the frames so far: one latent, or, once predicting, their running average.
        self._past: Shorts | Stillness | None = None

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: LatentState | None = None
    ) -> CodedFrame:
        if not size_is_supported(*picture.size):
            raise CodecError(
                "pictures of {}x{} are not supported; choose another --size".format(*picture.size)
            )
        if isinstance(target, Quality):
            self._level = level_for(target.level)
        planes = _in_whole_blocks(picture)
        luma, chroma = (np.subtract(part, 128, dtype=np.int16) for part in planes)
        latent = self._model.analysis(luma=luma, chroma=chroma)[0]
        write = None
        if reference is not None and reference.size == picture.size:
            write = self._predicting(planes, latent, reference)
        if write is None:
            self._past, write = latent, partial(write_alone, self._model, latent, picture.size)
        if isinstance(target, Quality):
            return write(self._level)
        frame, self._level = fit(write, target.size_bytes, self._level)
        return frame

    def _predicting(
        self, planes: Planes, latent: Shorts, reference: LatentState
    ) -> Callable[[int], CodedFrame] | None:
        """A writer of this frame at any level, or None if it is a new scene."""
        if self._past is None or self._past.shape != latent.shape:
            self._past = reference.latent
        if not isinstance(self._past, Stillness):
            self._past = Stillness(self._past)
        step = typical_step(self._model, self._level)
        steady = self._past.update(latent, step)
        still = steady.ages >= _SETTLED_FRAMES
        stillness = float(still.mean()) ** 2
        moving_levels = round(_MOVING_LEVELS * stillness)
        sharpen_gain = moving_levels + round(_SHARPEN_LEVELS * stillness)
        sharpen_gain -= sharpen_gain % SHARPEN_GAINS.step

        moving = (~still | (stillness < 0.25)).reshape(latent.shape[1:])
        changes = self._changes(
            planes, steady.latent, reference, moving, typical_step(self._model, self._level - moving_levels)
        )
        chooser = ModeChooser(
            steady.latent, changes.prediction, steady.differs_from(changes.prediction.latent), still
        )
        if chooser.is_new_scene(self._level):
            return None

        def write(target_level: int) -> CodedFrame:
            level = max(target_level - moving_levels, 0)
            modes = chooser.choose(level, min(level + sharpen_gain, BEST_LEVEL))
            return write_predicted(steady.latent, changes, level, sharpen_gain, modes)

        return write

    def _changes(
        self, planes: Planes, latent: Shorts, reference: LatentState, moving: Mask, step: float
    ) -> Changes:
        exposure = find_exposure(latent, reference.latent)
        predicted = exposure.applied(reference.latent)
        vectors: Ints | None = None
        usual = np.zeros(2, np.int32)
        if self._search_for_motion and moving.any():
            wanted = np.zeros(tile_shape(moving.shape), bool)
            wanted[tuple(np.argwhere(moving).T // 2)] = True
            before = to_planes(self._model, predicted)
            found, usual = search_motion(planes.luma, before.luma, wanted, step / UNITS_PER_LEVEL)
            if found.any():
                vectors, predicted = found, moved(self._model, predicted, before, found)
        return Changes(Prediction(self._model, reference, predicted, vectors), exposure, usual)
