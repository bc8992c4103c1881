"""Temporal resampling: which frames to drop. It looks only at the past, so it adds no delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from frame_codecs.picture import Pixels
from frame_codecs.vcm.encoding.objects import Found, changed, moving_patches
from frame_codecs.vcm.flow import Flow, fetched, flow_between
from frame_codecs.vcm.state import ADVANCE_UNITS

# Even in a still scene one frame in this many is kept, so that slow changes get through.
_LONGEST_STEP_FRAMES = 8
# Shares of the picture: what may change away from the objects, and anywhere without having moved.
_MOST_NEWS, _MOST_UNEXPLAINED = 0.002, 0.04
# Where objects may drift this far, a change away from them may wait for one frame.
_PATIENT_DRIFT = 0.15
# An object is expected within this share of its size of where it was.
_REACH = 0.5
# Motion that was seen over one step is too unsure to carry on for more than this many.
_MOST_STEPS = 2
# A moving patch spans where a thing was and where it is, so its drift reads this much too low.
_PATCH_LOOSENESS = 1.3
_STILL_DRIFT = 0.02
_THUMBNAIL_SIZE = (24, 24)
# Between thumbnails: a new scene differs by more than these levels, and this share of its own contrast.
_CUT_LEVELS, _CUT_CONTRAST = 6, 0.6


@dataclass
class Kept:
    """The last frame that was coded."""

    miniature: Pixels
    # With no detector, None until something moves.
    objects: Sequence[Found] | None
    # Frames since the one that it was predicted from, or 0 if that is not known.
    step_frames: int
    # Frames since itself.
    age_frames: int = 0
    _looseness: float = 1

    def advance_by_ratio(self, ratio: int) -> int | None:
        """What to signal for a frame that is dropped, or None to keep it."""
        return self._advance if self.age_frames < ratio else None

    def advance_by_scene(self, now: Pixels, most_drift: float) -> int | None:
        if self.age_frames >= _LONGEST_STEP_FRAMES:
            return None
        if not (changes := changed(self.miniature, now)).any():
            return 0
        if self.objects is None:
            self.objects, self._looseness = moving_patches(self.miniature, now), _PATCH_LOOSENESS
        for each in self.objects:
            changes[each.window(now.shape, _REACH)] = False
        # Or waving trees would keep every frame.
        may_wait = self.age_frames == 1 and most_drift >= _PATIENT_DRIFT
        if changes.mean() > _MOST_NEWS and not may_wait:
            return None
        flow = flow_between(self.miniature, now)
        if changed(self.miniature, fetched(now, flow)).mean() > _MOST_UNEXPLAINED:
            return None
        drift = self._looseness * _drift([flow[each.window(now.shape)] for each in self.objects])
        # With no motion known yet, the decoder can only hold the picture.
        if drift > (most_drift if self.step_frames else most_drift / 2):
            return None
        return 0 if drift < _STILL_DRIFT else self._advance

    @property
    def _advance(self) -> int:
        if not self.step_frames:
            return 0
        return round(ADVANCE_UNITS * min(self.age_frames / self.step_frames, _MOST_STEPS))


def _drift(flows: Sequence[Flow]) -> float:
    """How far objects have moved, as a share of their size, given the flow in each one's box."""
    weighted = weights = 0.0
    for flow in (each for each in flows if each.size):
        # Much of a box is background, which stands still.
        drift = float(np.sum(np.percentile(np.abs(flow), 75, axis=(0, 1)) / flow.shape[1::-1]))
        # Each counts for as much as it moves, so that parked cars do not excuse a runner.
        weight = drift * math.sqrt(flow.size)
        weighted, weights = weighted + weight * drift, weights + weight
    return weighted / weights if weights else 0


def is_cut(before: Pixels, now: Pixels) -> bool:
    """Whether two miniatures are of different scenes."""
    old, new = (
        cv2.resize(each, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA).astype(float)
        for each in (before, now)
    )
    contrast = np.abs(new - new.mean()).mean()
    return bool(np.abs(new - old).mean() > max(_CUT_LEVELS, _CUT_CONTRAST * contrast))
