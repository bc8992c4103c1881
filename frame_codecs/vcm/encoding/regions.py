"""Regions of interest: each object keeps the detail that it needs, and the background loses its own."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.picture import Picture, Pixels
from frame_codecs.vcm.encoding.objects import Found, changed
from frame_codecs.vcm.grid import Grid

Map = NDArray[np.float32]

_LEAST_MARGIN_PX = 4
# Regions with a smaller gap between them are merged.
_MERGE_PX = 9
# A hard edge would cost bits, and look like an object's.
_FEATHER_PX = 9
# Only background that is this blurred loses nothing by being squeezed.
_SQUEEZABLE_OCTAVES = 2.5


@dataclass(frozen=True)
class Regions:
    # For each pixel: whether it is in a region, and how many times its detail is halved.
    inside: NDArray[np.bool_]
    octaves: Map

    @classmethod
    def around(
        cls,
        objects: Iterable[tuple[Found, float]],
        size: tuple[int, int],
        margin: float,
        background_octaves: float,
    ) -> Self:
        """Each object comes with its own octaves."""
        octaves = np.full(size[::-1], background_octaves, np.float32)
        inside = np.zeros(size[::-1], np.uint8)
        for found, own_octaves in objects:
            window = found.window(octaves.shape, margin, _LEAST_MARGIN_PX)
            np.minimum(octaves[window], own_octaves, out=octaves[window])
            inside[window] = 1
        gap = np.ones((_MERGE_PX, _MERGE_PX), np.uint8)
        merged = cv2.blur(cv2.morphologyEx(octaves, cv2.MORPH_OPEN, gap), (_FEATHER_PX, _FEATHER_PX))
        return cls(
            np.asarray(cv2.morphologyEx(inside, cv2.MORPH_CLOSE, gap), bool), np.asarray(merged, np.float32)
        )

    def grid(self) -> Grid | None:
        return Grid.around(self.inside | (self.octaves < _SQUEEZABLE_OCTAVES))

    def without_background(self, picture: Picture) -> Picture:
        """Blurred rather than blanked: a detector misses objects that have no surroundings."""
        for octave in range(math.ceil(self.octaves.max())):
            sigmas_px = 2**octave, *[2**octave / 2] * 2
            softer = (
                np.asarray(cv2.GaussianBlur(plane, (0, 0), px), np.uint8)
                for plane, px in zip(picture.planes, sigmas_px, strict=True)
            )
            picture = _mixed(picture, Picture(*softer), (self.octaves - octave).clip(0, 1))
        return picture


@dataclass(frozen=True)
class Held:
    """A clip's last picture. Background that has not changed stays just as it is, and so costs nothing."""

    picture: Picture
    # What the camera saw at each pixel when it was last renewed.
    seen: Pixels

    @classmethod
    def first(cls, source: Picture) -> Self:
        """Whole. It is paid for once, and what comes later is then found in its true surroundings."""
        return cls(source, _denoised(source))

    def renewed(self, source: Picture, regions: Regions) -> Self:
        now, reach = _denoised(source), np.ones((_MERGE_PX, _MERGE_PX), np.uint8)
        due = regions.inside | (cv2.dilate(changed(self.seen, now).view(np.uint8), reach) > 0)
        picture = _mixed(self.picture, regions.without_background(source), due.astype(np.float32))
        return type(self)(picture, np.where(due, now, self.seen))


def _denoised(picture: Picture) -> Pixels:
    return np.asarray(cv2.blur(picture.y, (3, 3)), np.uint8)


def _mixed(first: Picture, second: Picture, second_share: Map) -> Picture:
    def mixed(one: Pixels, other: Pixels) -> Pixels:
        share = cv2.resize(second_share, one.shape[::-1], interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.blendLinear(one, other, 1 - share, share), np.uint8)

    return Picture(*map(mixed, first.planes, second.planes))
