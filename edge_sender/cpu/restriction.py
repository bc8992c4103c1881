"""The limits that a slow processor puts on a frame, and the order in which they tighten."""

import math
from dataclasses import dataclass

from edge_sender.scaling import SCALES, Size, rung_within, size_at_rung
from frame_codecs.interface import Effort

# The progressive encoder's time at each effort, as a share of its time at full effort. These are rounded
# measurements. LOW must stay above a half, so that each restriction is less work than the one before.
TIME_SHARES = {Effort.FULL: 1.0, Effort.MEDIUM: 0.85, Effort.LOW: 0.55}
# Below this size most of a frame's time does not depend on its pixels, so frames are skipped. From tuning.
MIN_LONG_SIDE_PX = 240


@dataclass(frozen=True)
class Restriction:
    effort: Effort = Effort.FULL
    # An area, and not a size, so that it still holds when the source changes its size.
    max_area_px: float = math.inf

    def size_for(self, full_size: Size) -> Size:
        return size_at_rung(full_size, rung_within(full_size, self.max_area_px))

    def work(self, full_size: Size) -> float:
        """A number that the encode time is expected to be proportional to."""
        return math.prod(self.size_for(full_size)) * TIME_SHARES[self.effort]


UNRESTRICTED = Restriction()


def restrictions_for(full_size: Size) -> list[Restriction]:
    """All that apply to this size, from the loosest to the tightest. Each size has every effort in turn."""
    sizes = (size_at_rung(full_size, rung) for rung in range(1, len(SCALES)))
    areas_px = {math.prod(size) for size in sizes if max(size) >= MIN_LONG_SIDE_PX and size != full_size}
    return [
        Restriction(effort, area_px)
        for area_px in (math.inf, *sorted(areas_px, reverse=True))
        for effort in sorted(Effort, reverse=True)
    ]
