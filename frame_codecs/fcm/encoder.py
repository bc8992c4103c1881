"""The camera's end: half the model, then transform, packing, pruning, conversion and the inner codec."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from frame_codecs.fcm import ranks
from frame_codecs.fcm.blanks import Blanks
from frame_codecs.fcm.bundle import Bundle
from frame_codecs.fcm.conversion import to_codes
from frame_codecs.fcm.decoder import FcmDecoder
from frame_codecs.fcm.header import FEATURE_REFINEMENT, INNER_CODECS, PACKED_REFINEMENT, PRUNING, Header
from frame_codecs.fcm.packing import Packing
from frame_codecs.fcm.range_inner import RangeInner
from frame_codecs.fcm.refinement import Moments
from frame_codecs.fcm.region import level_map
from frame_codecs.fcm.seeds import CERTAIN_LEVELS, LEAST_CERTAIN_LEVEL, TOP_LEVEL, Attention, Seeds
from frame_codecs.fcm.transform import Transform
from frame_codecs.fcm.video_inner import VideoWriter
from frame_codecs.interface import Budget, CodedFrame, Quality, State
from frame_codecs.picture import Picture
from frame_codecs.range_coding import RangeWriter
from frame_codecs.vision.detections import Floats

_SEARCH_ROUNDS, _MEMORY_FRAMES = 6, 4
# For estimating a frame's size: its header and moments, each seed, and what a video codec adds.
_FIXED_BYTES, _SEED_BYTES = 30, 1.4
_VIDEO_FIXED_BYTES, _VIDEO_FACTOR = 200, 1.15
# A channel that nowhere reaches this many steps is pruned.
PRUNED_BELOW_STEPS = 0.8
# Finer frames have lost so little that refining their features would only inflate the scores.
_FINEST_REFINED_LEVEL = 26


class Analysis:
    """One picture's features, ready to be packed at any precision."""

    def __init__(self, transforms: Sequence[Transform], features: Sequence[Floats]) -> None:
        self._transforms, self._features = transforms, [each.reshape(len(each), -1) for each in features]
        pairs = zip(transforms, features, strict=True)
        self._attention = [Attention(each.probe.log2_scores(own)) for each, own in pairs]

    def seeds(self, certain_level: float) -> list[Seeds]:
        return [each.seeds(certain_level) for each in self._attention]

    def packing(self, certain_level: float) -> Packing:
        return Packing(self._transforms, self.seeds(certain_level))

    def values(self, packing: Packing) -> Floats:
        parts = zip(self._transforms, self._features, packing.regions, strict=True)
        return packing.pack([each.reduce(own[:, region.cells], region) for each, own, region in parts])


class FcmEncoder:
    def __init__(self, bundle: Bundle, header: Header, decoder: FcmDecoder) -> None:
        self._bundle, self._header, self._decoder = bundle, header, decoder
        self._range = RangeInner(bundle.fit.symbol_counts)
        standard = INNER_CODECS[header.inner]
        self._inner = VideoWriter(standard) if standard else self._range
        # Of recent frames, against what was likely.
        self._overrun = 1.0
        # What a cell of each feature map usually costs, by its level.
        bytes_by_class = np.append(0, self._range.usual_bits / 8)
        self._cell_bytes = [
            bytes_by_class.take(
                1 + each.grades_if_predicted + np.arange(TOP_LEVEL + 1)[:, None], mode="clip"
            ).sum(1)
            for each in bundle.fit.transforms
        ]

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: State | None = None
    ) -> CodedFrame:
        bundle = self._bundle
        features = bundle.edge(**{bundle.edge.input_names[0]: bundle.input.tensor(picture)})
        blanks, transforms = Blanks(picture, bundle.input), bundle.fit.transforms
        calmed = [blanks.calmed(own[0], each) for own, each in zip(features, transforms, strict=True)]
        analysis = Analysis(transforms, calmed)
        if isinstance(target, Quality):
            packing = analysis.packing(float(np.interp(target.level, (0, 100), CERTAIN_LEVELS)))
        else:
            packing = self._finest_within(analysis, target.size_bytes / self._overrun)
        data, ends = self._write(analysis, packing)
        if isinstance(target, Budget):
            self._overrun += (ends[-1] / self._likely_bytes(packing.seeds) - self._overrun) / _MEMORY_FRAMES
        state_after = cache(lambda k: self._decoder.parse(data[: ends[k - 1]], k, picture.size))
        is_finer = packing.seeds[0].certain > LEAST_CERTAIN_LEVEL
        return CodedFrame(data[: ends[-1]], tuple(ends), state_after, could_be_smaller=is_finer)

    def _finest_within(self, analysis: Analysis, size_bytes: float) -> Packing:
        low, high = float(LEAST_CERTAIN_LEVEL), float(CERTAIN_LEVELS[1])
        for _ in range(_SEARCH_ROUNDS):
            middle = (low + high) / 2
            fits = self._likely_bytes(analysis.seeds(middle)) <= size_bytes
            low, high = (middle, high) if fits else (low, middle)
        return analysis.packing(low)

    def _likely_bytes(self, seeds: Sequence[Seeds]) -> float:
        value_bytes = 0.0
        for each, own, costs in zip(self._bundle.fit.transforms, seeds, self._cell_bytes, strict=True):
            levels = level_map(own, each.falloff, *each.size)
            value_bytes += float(costs[levels[levels >= 0]].sum())
        if self._inner is not self._range:
            value_bytes = _VIDEO_FIXED_BYTES + _VIDEO_FACTOR * value_bytes
        return _FIXED_BYTES + _SEED_BYTES * sum(len(each.cells) for each in seeds) + value_bytes

    def _write(self, analysis: Analysis, packing: Packing) -> tuple[bytes, Sequence[int]]:
        writer, values = RangeWriter(), analysis.values(packing)
        header = self._header
        if packing.seeds[0].certain > _FINEST_REFINED_LEVEL:
            header = replace(header, tools=header.tools - {FEATURE_REFINEMENT})
        header.write(writer)
        for seeds, transform in zip(packing.seeds, self._bundle.fit.transforms, strict=True):
            seeds.write(writer, transform.cell_count)
        if FEATURE_REFINEMENT in header.tools:
            # Not of the features as they came: most of their deviation is never sent, as it sways nothing.
            for features in packing.restore(values):
                if features.size:
                    Moments.of(features).write(writer)
        is_kept = _prune(writer, values, packing) if PRUNING in header.tools else np.ones(len(values), bool)
        for layer in packing.layers:
            if len(kept := values[layer][is_kept[layer]]):
                if PACKED_REFINEMENT in header.tools:
                    Moments.of(kept).write(writer)
                self._inner.write(writer, to_codes(kept), packing.classes[layer][is_kept[layer]])
            writer.mark()
        return writer.finish()


def _prune(writer: RangeWriter, values: Floats, packing: Packing) -> NDArray[np.bool_]:
    """Says which channels are left out, and gives which values are kept."""
    is_needed = np.zeros(packing.channel_count, bool)
    is_needed[packing.channels[np.abs(values) >= PRUNED_BELOW_STEPS]] = True
    ranks.write_choice(writer, np.flatnonzero(~is_needed).tolist(), len(is_needed), len(is_needed))
    return is_needed[packing.channels]
