"""Decides how an inter frame follows from its reference: what is static, what moved, and what to code."""

from functools import lru_cache, partial

import numpy as np

from frame_codecs.interface import Budget, CodedFrame, Effort, Quality
from frame_codecs.native import aligned_buffer, core
from frame_codecs.picture import Picture
from frame_codecs.progressive.encoding.exposure import Exposure, estimate_exposure
from frame_codecs.progressive.encoding.refinement_budget import ModeDecision, RefinementBudget
from frame_codecs.progressive.encoding.writing import FrameWriter, Prediction, write_inter
from frame_codecs.progressive.layout import MAX_Q_INDEX, REFINE_GAIN_STEP, UNITS_PER_LEVEL
from frame_codecs.progressive.state import FrameFormat, Latent, LatentState, with_contiguous_rows

# These constants are tuned.
# With a smaller share of static blocks the camera itself is moving, and plain areas only seem static.
_FIXED_CAMERA_SHARE = 0.6
# Bits spent on static blocks serve every later frame. So in a still scene, what moves is coded this many
# quantiser indices below the target, and the rest is refined to this many above it.
_MOVING_Q_DROP, _REFINE_Q_RISE = 24, 12
# When this share of the picture moves one way, the camera is taken to be panning for this many frames.
_PAN_SHARE, _PAN_MEMORY_FRAMES = 0.25, 10
# A frame is a scene cut if, with prediction, it would still have this share of its cost without.
_SCENE_CUT_COST_SHARE = 0.9


class _Analysis:
    """The native temporal filter, motion search and mode decision, for one size of picture."""

    def __init__(self, frame_format: FrameFormat, first: Latent) -> None:
        self.format = frame_format
        _, filter_bytes, search_bytes, history_bytes = core.buffer_sizes(frame_format)
        self._filter, self._search = aligned_buffer(filter_bytes), aligned_buffer(search_bytes, zeroed=True)
        self._skip_history = aligned_buffer(history_bytes)
        # The latent to code: the frame itself where it changed, and the recent average elsewhere.
        self.filtered = frame_format.latent_in(self._filter)
        # The latent whose pixels the search holds.
        self._searched: Latent | None = None
        self.reset(first)

    def reset(self, first: Latent) -> None:
        core.reset_filter(self.format, self._filter, first)
        self._skip_history.fill(0)

    def filter(self, latent: Latent, q_index: int, camera_moves: bool) -> float:
        """Updates `filtered`, and returns the share of blocks that are static."""
        step = core.typical_step(self.format, q_index)
        return core.update_filter(self.format, self._filter, latent, step, camera_moves) / latent[..., 0].size

    def without_motion(self, reference: LatentState) -> Prediction:
        latent = reference.blocks
        if (exposure := estimate_exposure(self.filtered, latent)) != Exposure():
            core.expose(self.format, latent := self.format.new_latent(), reference.blocks, *exposure)
        return Prediction(reference, exposure, latent, latent)

    def with_motion(
        self, prediction: Prediction, picture: Picture, q_index: int, ignore_static: bool, thorough: bool
    ) -> Prediction:
        rows, columns = self.format.grid
        vectors = np.empty((-(-rows // 2), -(-columns // 2), 2), np.int32)
        # If the search fails part way, its pixels belong to neither latent.
        last_reference, self._searched = self._searched, None
        down, across, moved_blocks = core.search(
            self.format,
            self._search,
            vectors,
            with_contiguous_rows(picture.y),
            prediction.in_place,
            last_reference,
            self._filter if ignore_static else None,
            core.typical_step(self.format, q_index) / UNITS_PER_LEVEL,
            thorough,
        )
        self._searched = prediction.in_place
        if not moved_blocks:
            return prediction
        core.compensate(
            self.format, moved := self.format.new_latent(), prediction.in_place, vectors, self._search
        )
        return prediction._replace(
            moved=moved, vectors=vectors, global_vector=(down, across), moved_blocks=moved_blocks
        )

    def decide_modes(self, prediction: Prediction, refine_gain: int, q_index: int) -> ModeDecision:
        modes = np.empty(self.format.grid, np.uint8)
        savings, bits = np.empty(modes.size, np.float32), np.empty(modes.size, np.float32)
        cost_share = core.choose_modes(
            self.format,
            modes,
            savings,
            bits,
            self._skip_history,
            self._filter,
            prediction.in_place,
            prediction.moved,
            prediction.vectors,
            q_index,
            min(q_index + refine_gain, MAX_Q_INDEX),
        )
        return ModeDecision(modes, savings, bits, cost_share)


class InterEncoder:
    def __init__(self, search_for_motion: bool) -> None:
        self._search_for_motion = search_for_motion
        self._refinement = RefinementBudget()
        self._pan_frames_left = 0
        self._analysis: _Analysis | None = None
        # An intra frame that the filter has yet to start from. A stream of intra frames never needs a filter.
        self._intra_latent: Latent | None = None

    def start_from(self, latent: Latent) -> None:
        self._intra_latent = latent

    def writer(
        self,
        picture: Picture,
        latent: Latent,
        reference: LatentState,
        likely_q_index: int,
        target: Quality | Budget,
    ) -> FrameWriter | None:
        """Returns None at a scene cut. The writer may be called only until the next frame."""
        analysis = self._analysis_for(reference)
        static_share = analysis.filter(latent, likely_q_index, camera_moves=self._pan_frames_left > 0)
        fixed_camera = static_share >= _FIXED_CAMERA_SHARE
        q_drop = round(_MOVING_Q_DROP * static_share**2)
        refine_gain = q_drop + round(_REFINE_Q_RISE * static_share**2)
        refine_gain -= refine_gain % REFINE_GAIN_STEP
        moving_q_index = max(likely_q_index - q_drop, 0)

        prediction = analysis.without_motion(reference)
        effort = target.effort if isinstance(target, Budget) else Effort.FULL
        if self._search_for_motion and static_share < 1 and effort > Effort.LOW:
            prediction = analysis.with_motion(
                prediction, picture, moving_q_index, fixed_camera, effort is Effort.FULL
            )
        pans = any(prediction.global_vector) and prediction.moved_blocks > _PAN_SHARE * latent[..., 0].size
        self._pan_frames_left = _PAN_MEMORY_FRAMES if pans else self._pan_frames_left - 1

        decide_modes = lru_cache(maxsize=1)(partial(analysis.decide_modes, prediction, refine_gain))
        if not fixed_camera and decide_modes(moving_q_index).cost_share > _SCENE_CUT_COST_SHARE:
            return None

        def write(target_q_index: int) -> CodedFrame:
            q_index = max(target_q_index - q_drop, 0)
            decision = decide_modes(q_index)
            if isinstance(target, Quality):
                return write_inter(analysis.filtered, prediction, decision.modes, q_index, refine_gain)
            modes = self._refinement.modes_within(decision, prediction.moved_blocks, target.size_bytes)
            frame = write_inter(analysis.filtered, prediction, modes, q_index, refine_gain)
            self._refinement.on_frame_written(len(frame.data))
            return frame

        return write

    def _analysis_for(self, reference: LatentState) -> _Analysis:
        first, self._intra_latent = self._intra_latent, None
        if first is not None and first.shape != reference.blocks.shape:
            first = reference.blocks
        if self._analysis is None or self._analysis.format.size != reference.size:
            self._analysis = _Analysis(reference.format, reference.blocks if first is None else first)
        elif first is not None:
            self._analysis.reset(first)
        return self._analysis
