"""One stream's encoder: it drops a frame, or has the tools prepare it and the inner codec write it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from frame_codecs.interface import Budget, CodedFrame, Quality, State, refuse_unsupported
from frame_codecs.picture import Picture, Pixels
from frame_codecs.vcm.encoding.recipe import Recipe
from frame_codecs.vcm.encoding.scene import Prepared, Scene
from frame_codecs.vcm.encoding.temporal import Kept, is_cut
from frame_codecs.vcm.encoding.tools import Tools
from frame_codecs.vcm.flow import miniature
from frame_codecs.vcm.inner import InnerEncoder
from frame_codecs.vcm.inner.rate import QP_PER_DOUBLING
from frame_codecs.vcm.state import CODED, DROPPED, VcmState
from frame_codecs.vision.model import Model

# A picture that has been halved can bear less damage to each pixel.
_QP_PER_HALVING = 5
# Budget that a frame leaves is lost. So only a still scene's frames are dropped, once it is sharp.
_BUDGET_DRIFT, _SHARPENING_FRAMES = 0.05, 20


class VcmEncoder:
    def __init__(self, tools: Tools, detectors: Sequence[Model], inner: InnerEncoder) -> None:
        self._tools, self._detectors, self._inner = tools, detectors, inner
        self._scene: Scene | None = None
        self._kept: Kept | None = None
        # The inner states that the last coded frame has led to, as far as they have been asked for.
        self._newest: list[State] = []
        self._was_offered_reference = False
        # Whether the last frame was of the same scene as the one before it.
        self._continued = False
        # Whether this scene has a picture that was coded for later ones to lean on.
        self._has_foundation = False
        # In a row, under a budget.
        self._still_frames = 0

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: VcmState | None = None
    ) -> CodedFrame:
        refuse_unsupported(picture.size)
        small, recipe = miniature(picture.y), self._recipe(target)
        kept, scene = self._kept, self._scene
        continues = bool(kept and scene and scene.size == picture.size and not is_cut(kept.miniature, small))
        self._was_offered_reference |= reference is not None
        # One cut does not make a clip a folder of unrelated pictures.
        in_clip, self._continued = self._was_offered_reference and (continues or self._continued), continues
        if not (scene and continues):
            scene = self._scene = Scene(self._tools, self._detectors, picture.size)
            reference, self._has_foundation = None, False

        step_frames = 0
        # A dropped frame shows its reference, and an older one would take the viewer back in time.
        if kept and reference and any(reference.inner is each for each in self._newest):
            step_frames = kept.age_frames = kept.age_frames + 1
            if (advance := self._advance_if_dropped(kept, small, target)) is not None:
                return _dropped(reference, advance)

        prepared = scene.prepare(picture, small, recipe, in_clip)
        # A first frame is coded as a still. Once it proves to begin a clip, a finer one is worth its bytes.
        lacks_foundation = isinstance(target, Quality) and not self._has_foundation
        if reference and (reference.layout != prepared.layout or lacks_foundation):
            reference = None
        aim = target if isinstance(target, Budget) else self._qp(recipe, prepared)
        coded = self._coded(prepared, aim, reference, in_clip)
        self._still_frames = self._still_frames if coded.predicted else 0
        self._kept = Kept(small, prepared.objects, step_frames if coded.predicted else 0)
        self._has_foundation = in_clip
        return coded

    def _recipe(self, target: Quality | Budget) -> Recipe:
        if isinstance(target, Quality):
            return Recipe.at_quality(target.level)
        return Recipe.at_qp(self._inner.budget_qp + QP_PER_DOUBLING * self._tools.shifts.luma)

    def _advance_if_dropped(self, kept: Kept, small: Pixels, target: Quality | Budget) -> int | None:
        if not self._tools.temporal:
            return None
        if self._tools.ratio:
            return kept.advance_by_ratio(self._tools.ratio)
        if isinstance(target, Quality):
            most_drift = self._recipe(target).most_drift
            return kept.advance_by_scene(small, most_drift) if self._has_foundation else None
        advance = kept.advance_by_scene(small, _BUDGET_DRIFT)
        self._still_frames = 0 if advance is None and kept.age_frames == 1 else self._still_frames + 1
        return advance if self._still_frames > _SHARPENING_FRAMES else None

    def _qp(self, recipe: Recipe, prepared: Prepared) -> float:
        for_depth = QP_PER_DOUBLING * self._tools.shifts.luma
        return recipe.qp + _QP_PER_HALVING * math.log2(prepared.scale) - for_depth

    def _coded(
        self, prepared: Prepared, aim: float | Budget, reference: VcmState | None, in_clip: bool
    ) -> CodedFrame:
        inner = self._inner.encode(prepared.picture, aim, reference.inner if reference else None, in_clip)
        base = reference if inner.predicted else None
        is_unchanged = bool(base and inner.unchanged and not base.advance)
        newest = self._newest = [base.inner] if base and is_unchanged else []
        layout = prepared.layout

        @cache
        def state_after(k: int) -> VcmState:
            newest.append(state := inner.state_after(k))
            return base.followed_by(state) if base else VcmState(layout, state)

        framed = inner.after(bytes([CODED]) if base else layout.pack())
        return replace(framed, state_after=state_after, unchanged=is_unchanged)


def _dropped(reference: VcmState, advance: int) -> CodedFrame:
    state = replace(reference, advance=advance)
    data = bytes([DROPPED + advance])
    return CodedFrame(
        data, (len(data),), lambda k: state, predicted=True, unchanged=advance == reference.advance
    )
