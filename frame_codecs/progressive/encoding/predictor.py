"""Deciding how a frame follows from its reference: what stands still, what moved, and what each deserves."""

from collections.abc import Callable

import numpy as np

from frame_codecs.interface import Budget, CodedFrame, Quality
from frame_codecs.progressive.arrays import Bytes, Mask, Shorts
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.changes import SHARPEN_GAINS, Changes
from frame_codecs.progressive.encoding.exposure import find_exposure
from frame_codecs.progressive.encoding.modes import ModeChooser
from frame_codecs.progressive.encoding.motion_search import search_motion
from frame_codecs.progressive.encoding.rationing import Rationing
from frame_codecs.progressive.encoding.stillness import FIXED_CAMERA_SHARE, Steady, Stillness
from frame_codecs.progressive.encoding.writing import write_predicted
from frame_codecs.progressive.layout import UNITS_PER_LEVEL
from frame_codecs.progressive.motion import moved, to_planes
from frame_codecs.progressive.prediction import Prediction
from frame_codecs.progressive.state import LatentState
from frame_codecs.progressive.steps import BEST_LEVEL, typical_step

# Bits spent on what stands still serve every later frame. So in a still scene, what moves is coded this
# many levels below the target, and the rest is sharpened to this many above it.
_MOVING_LEVELS, _SHARPEN_LEVELS = 24, 12
# When this share of the picture moves one way, the camera is taken to be moving for this many frames.
_PAN_SHARE, _PAN_MEMORY_FRAMES = 0.25, 10


class Predictor:
    def __init__(self, model: Model, search_for_motion: bool) -> None:
        self._model, self._search_for_motion = model, search_for_motion
        self._rationing = Rationing()
        self._camera_moves_for = 0
        # What is known of the frames so far: one latent, or, once predicting, their running average.
        self._past: Shorts | Stillness | None = None

    def start_from(self, latent: Shorts) -> None:
        self._past = latent

    def writer(
        self, luma: Bytes, latent: Shorts, reference: LatentState, likely_level: int, target: Quality | Budget
    ) -> Callable[[int], CodedFrame] | None:
        """What writes this frame at any level, or None if it is a new scene."""
        steady = self._steady(latent, reference, likely_level)
        still_share = float(steady.still.mean())
        fixed_camera = still_share >= FIXED_CAMERA_SHARE
        moving_levels = round(_MOVING_LEVELS * still_share**2)
        sharpen_gain = moving_levels + round(_SHARPEN_LEVELS * still_share**2)
        sharpen_gain -= sharpen_gain % SHARPEN_GAINS.step

        moving = ~(steady.still & fixed_camera).reshape(latent.shape[1:])
        changes = self._changes(luma, steady.latent, reference, moving, likely_level - moving_levels)
        prediction = changes.prediction
        moves_as_one = changes.usual_vector.any() and prediction.moved_blocks.mean() > _PAN_SHARE
        self._camera_moves_for = _PAN_MEMORY_FRAMES if moves_as_one else self._camera_moves_for - 1
        chooser = ModeChooser(steady, prediction)
        if not fixed_camera and chooser.is_new_scene(likely_level):
            return None

        def write(target_level: int) -> CodedFrame:
            level = max(target_level - moving_levels, 0)
            choice = chooser.choose(level, min(level + sharpen_gain, BEST_LEVEL))
            if isinstance(target, Quality):
                return write_predicted(steady.latent, changes, level, sharpen_gain, choice.modes)
            modes = self._rationing.modes_within(
                choice, int(prediction.moved_blocks.sum()), target.size_bytes
            )
            frame = write_predicted(steady.latent, changes, level, sharpen_gain, modes)
            self._rationing.learn(len(frame.data))
            return frame

        return write

    def _steady(self, latent: Shorts, reference: LatentState, level: int) -> Steady:
        if self._past is None or self._past.shape != latent.shape:
            self._past = reference.latent
        if not isinstance(self._past, Stillness):
            self._past = Stillness(self._past)
        return self._past.update(latent, typical_step(self._model, level), self._camera_moves_for > 0)

    def _changes(
        self, luma: Bytes, latent: Shorts, reference: LatentState, moving: Mask, level: int
    ) -> Changes:
        exposure = find_exposure(latent, reference.latent)
        in_place = exposure.applied(reference.latent)
        if self._search_for_motion and moving.any():
            before = to_planes(self._model, in_place)
            vectors, usual = search_motion(
                luma, before.luma, moving, typical_step(self._model, level) / UNITS_PER_LEVEL
            )
            if vectors.any():
                shifted = moved(self._model, in_place, vectors, before)
                return Changes(
                    Prediction(self._model, reference, in_place, shifted, vectors), exposure, usual
                )
        return Changes(
            Prediction(self._model, reference, in_place, in_place, None), exposure, np.zeros(2, np.int32)
        )
