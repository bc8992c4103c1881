"""What the tools remember from one cut to the next, and the picture that they make for the inner codec."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from frame_codecs.picture import MIN_SIDE_PX, Picture, Pixels
from frame_codecs.vcm.encoding import spatial
from frame_codecs.vcm.encoding.objects import Found, detected, moving_patches
from frame_codecs.vcm.encoding.recipe import Recipe
from frame_codecs.vcm.encoding.regions import Held, Regions
from frame_codecs.vcm.encoding.tools import Tools
from frame_codecs.vcm.layout import Layout
from frame_codecs.vision.model import Model

# A moving patch may be several things, so it is taken to be this much smaller than it looks.
_PATCH_CAUTION = 2


@dataclass(frozen=True)
class Prepared:
    layout: Layout
    picture: Picture
    # None if no detector has looked at it.
    objects: Sequence[Found] | None
    # The share of the detector's resolution that it has been left.
    scale: float


class Scene:
    def __init__(self, tools: Tools, detectors: Sequence[Model], size: tuple[int, int]) -> None:
        self.size = size
        self._tools, self._detectors = tools, detectors if tools.detector and tools.need_objects else ()
        self._read_side_px = spatial.read_side_px(detectors, size)
        self._window: deque[Sequence[Found]] = deque(maxlen=tools.window_frames)
        self._steady_scale = spatial.SteadyScale()
        self._miniature: Pixels | None = None
        self._held: Held | None = None

    def prepare(self, picture: Picture, miniature: Pixels, recipe: Recipe, in_clip: bool) -> Prepared:
        """`in_clip` says that later frames are likely to be predicted from it."""
        before, self._miniature = self._miniature, miniature
        if self._detectors:
            found = detected(self._detectors, picture, recipe.least_score)
        else:
            found = moving_patches(before, miniature) if in_clip and before is not None else []
        self._window.append(found)

        layout, scale = Layout(self._tools.inner, self.size, max(self.size), self._tools.shifts), 1.0
        if self._tools.spatial:
            scale = self._scale(found, recipe, in_clip)
            layout = replace(layout, long_side_px=max(round(scale * self._read_side_px), MIN_SIDE_PX))
        scaled = picture.resized(*layout.scaled_size)
        if self._tools.regions and in_clip:
            if self._held and self._held.picture.size == scaled.size:
                self._held = self._held.renewed(scaled, self._regions(scaled.size, scale, recipe))
            else:
                self._held = Held.first(scaled)
            scaled = self._held.picture
        elif self._tools.regions:
            regions = self._regions(scaled.size, scale, recipe)
            scaled, layout = regions.without_background(scaled), replace(layout, grid=regions.grid())
        return Prepared(layout, layout.coded(scaled), found if self._detectors else None, scale)

    def _scale(self, found: Sequence[Found], recipe: Recipe, in_clip: bool) -> float:
        details = [self._detail(each, recipe) for each in found]
        least_scale = 2 ** (1 - recipe.background_octaves)
        if in_clip:
            return self._steady_scale.update(details, least_scale)
        return spatial.scale_for(details, least_scale) if self._detectors else 1

    def _regions(self, size: tuple[int, int], scale: float, recipe: Recipe) -> Regions:
        def octaves(found: Found) -> float:
            return max(math.log2(scale / self._detail(found, recipe)), 0) if self._tools.spatial else 0

        # Motion says what to renew. It cannot say that something which stands still does not matter.
        background_octaves = recipe.background_octaves if self._detectors else 0
        objects = [(each, octaves(each)) for each in chain(*self._window)]
        return Regions.around(objects, size, self._tools.margin, background_octaves)

    def _detail(self, found: Found, recipe: Recipe) -> float:
        size_px = found.size * self._read_side_px / (1 if self._detectors else _PATCH_CAUTION)
        return recipe.detail_for(size_px, found.score)
