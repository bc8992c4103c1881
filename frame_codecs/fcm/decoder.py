"""The server's end: every stage of the encoder undone, with the two refinements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frame_codecs.fcm import ranks
from frame_codecs.fcm.bundle import Bundle
from frame_codecs.fcm.conversion import from_codes
from frame_codecs.fcm.header import FEATURE_REFINEMENT, INNER_CODECS, PACKED_REFINEMENT, PRUNING, Header
from frame_codecs.fcm.packing import Packing
from frame_codecs.fcm.range_inner import RangeInner
from frame_codecs.fcm.refinement import Moments
from frame_codecs.fcm.seeds import Seeds
from frame_codecs.fcm.video_inner import VideoReader
from frame_codecs.interface import State
from frame_codecs.picture import Picture, chroma_size
from frame_codecs.range_coding import RangeReader
from frame_codecs.vision.detections import Floats
from frame_codecs.vision.model import Model
from frame_codecs.vision.outputs import Tensors

_STAGE_YUV = (38, 132, 126)


@dataclass(frozen=True)
class Received:
    size: tuple[int, int]
    packing: Packing
    # Zero for the channels that the gate left out.
    values: Floats
    feature_moments: Sequence[Moments | None]


class FcmDecoder:
    def __init__(self, bundle: Bundle) -> None:
        self.models: Sequence[Model] = bundle.models
        self._names, self._transforms = bundle.edge.output_names, bundle.fit.transforms
        self._range = RangeInner(bundle.fit.symbol_counts)

    def parse(self, data: bytes, k: int, size: tuple[int, int], reference: State | None = None) -> Received:
        reader = RangeReader(data)
        header = Header.read(reader)
        packing = Packing(
            self._transforms, [Seeds.read(reader, each.cell_count) for each in self._transforms]
        )
        is_refined = FEATURE_REFINEMENT in header.tools
        moments = [
            Moments.read(reader) if is_refined and len(each.cells) else None for each in packing.regions
        ]
        standard = INNER_CODECS[header.inner]
        inner = VideoReader(standard) if standard else self._range
        return Received(size, packing, _read_values(reader, header, inner, packing, k), moments)

    def features(self, state: Received) -> Tensors:
        maps, restored = [], state.packing.restore(state.values)
        for transform, features, region, moments in zip(
            self._transforms, restored, state.packing.regions, state.feature_moments, strict=True
        ):
            maps.append(transform.whole_map(moments.given_to(features) if moments else features, region))
        return dict(zip(self._names, maps, strict=True))

    def render(self, state: Received) -> Picture:
        """An empty stage, for the player to draw boxes on."""
        sizes = state.size, chroma_size(*state.size), chroma_size(*state.size)
        return Picture(
            *(np.full(size[::-1], level, np.uint8) for size, level in zip(sizes, _STAGE_YUV, strict=True))
        )


def _read_values(
    reader: RangeReader, header: Header, inner: RangeInner | VideoReader, packing: Packing, k: int
) -> Floats:
    count = packing.channel_count
    pruned = ranks.read_choice(reader, count, count) if PRUNING in header.tools else []
    are_kept, values = ~np.isin(packing.channels, pruned), np.zeros(len(packing.channels), np.float32)
    for layer in packing.layers[:k]:
        if (is_kept := are_kept[layer]).any():
            moments = Moments.read(reader) if PACKED_REFINEMENT in header.tools else None
            kept = from_codes(inner.read(reader, packing.classes[layer][is_kept]))
            kept = moments.given_to(kept) if moments else kept
            values[layer] = kept.mean()
            values[layer][is_kept] = kept
    return values
