"""Renders a state to a picture, running the network only where the state has changed since the last one."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from frame_codecs.graph import Graph
from frame_codecs.native import Bytes, core
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.layout import BLOCK_PX
from frame_codecs.progressive.network import (
    GRAPH_FILE,
    PATCH_SAMPLES,
    REACH_BLOCKS,
    network_weights,
    render_hints,
)
from frame_codecs.progressive.state import BLOCK_STRIDE, LatentState, RenderedFrame

# One run of the network takes about as long as this many more blocks would.
_RUN_OVERHEAD_BLOCKS = 40
# When more of the picture than this is affected, rectangles with their context would cover it all.
_MAX_PARTIAL_SHARE = 0.75
# A larger area is rendered in strips. That bounds the network's memory, and gives each thread its own part.
_MAX_STRIP_BLOCKS = 8000


class Region(NamedTuple):
    """A rectangle of blocks. `bottom` and `right` are just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def with_context(self, grid: tuple[int, int]) -> "Region":
        """The blocks that the network must see to render these."""
        top, left = max(self.top - REACH_BLOCKS, 0), max(self.left - REACH_BLOCKS, 0)
        return Region(
            top, left, min(self.bottom + REACH_BLOCKS, grid[0]), min(self.right + REACH_BLOCKS, grid[1])
        )

    def cost_blocks(self, grid: tuple[int, int]) -> int:
        rows, columns = self.with_context(grid).shape
        return rows * columns + _RUN_OVERHEAD_BLOCKS

    def strips(self) -> Iterator["Region"]:
        rows, columns = self.shape
        count = -(-rows * columns // _MAX_STRIP_BLOCKS)
        for top, bottom in pairwise(self.top + rows * index // count for index in range(count + 1)):
            yield Region(top, self.left, bottom, self.right)


class Renderer:
    """Any thread may use it. A state gives the same picture whatever was rendered before."""

    def __init__(self, model: Model, provider: str, threads: int) -> None:
        self._network = Graph(
            GRAPH_FILE.read_bytes(), provider, threads, network_weights(model), shapes_vary=True
        )
        self._hints = render_hints()
        self._inverse_scales = 1 / self._hints[:, 2]

    def render(self, state: LatentState) -> Picture:
        rows, columns = state.format.grid
        regions = whole = [Region(0, 0, rows, columns)]
        if last := state.render_cache.last:
            changed = np.empty((rows, columns), np.uint8)
            core.changed_blocks(state.format, changed, state.buffer, last.state)
            regions = regions_to_render(changed)
        if last and regions != whole:
            picture = Picture(*(plane.copy() for plane in last.picture.planes)) if regions else last.picture
        else:
            sides_px = (BLOCK_PX, BLOCK_PX // 2, BLOCK_PX // 2)
            picture = Picture(*(np.empty((side * rows, side * columns), np.uint8) for side in sides_px))

        strips = [strip for region in regions for strip in region.strips()]
        render_strip = partial(self._render_region, state, picture)
        if state.format.threads > 1 and len(strips) > 1:
            with ThreadPoolExecutor(state.format.threads, "render") as pool:
                list(pool.map(render_strip, strips))
        else:
            list(map(render_strip, strips))
        state.render_cache.last = RenderedFrame(state.buffer, picture)
        return picture.cropped(*state.size)

    def _render_region(self, state: LatentState, out: Picture, region: Region) -> None:
        seen = region.with_context(state.format.grid)
        rows, columns = seen.shape
        patches = np.empty((1, 2 * rows + 2, 2 * columns + 2, PATCH_SAMPLES), np.float32)
        features = np.empty((1, rows, columns, BLOCK_STRIDE), np.float32)
        one_thread = state.format._replace(threads=1)
        core.network_inputs(one_thread, state.buffer, self._hints, seen, patches, features)
        q_indices = state.q_indices[None, seen.top : seen.bottom, None, seen.left : seen.right, None]
        (corrections,) = self._network(
            features=features, patches=patches, inverse_scale=self._inverse_scales[q_indices]
        )
        core.network_output(
            one_thread, state.buffer, self._hints, seen, patches, corrections, region, *out.planes
        )


def regions_to_render(changed: Bytes) -> list[Region]:
    """Rectangles that cover every block whose pixels a changed block can affect."""
    grid = changed.shape[0], changed.shape[1]
    affected = cv2.dilate(changed, np.ones((2 * REACH_BLOCKS + 1,) * 2, np.uint8))
    whole = Region(0, 0, *grid)
    if cv2.countNonZero(affected) > _MAX_PARTIAL_SHARE * affected.size:
        return [whole]
    _, _, boxes, _ = cv2.connectedComponentsWithStats(affected)
    regions = [
        Region(top, left, top + rows, left + columns) for left, top, columns, rows, _ in boxes[1:].tolist()
    ]
    return regions if sum(each.cost_blocks(grid) for each in regions) < whole.cost_blocks(grid) else [whole]
