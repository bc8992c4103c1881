"""How a picture is reshaped for the inner codec, and put back. Every frame that stands alone signals it."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from frame_codecs.interface import CodecError
from frame_codecs.picture import MIN_SIDE_PX, Picture, Pixels, chroma_size
from frame_codecs.vcm.depth import Shifts
from frame_codecs.vcm.grid import Grid

VERSION = 1
# By their numbers in the bitstream.
INNER_NAMES = ("h265", "h264", "progressive")
_FIXED_BYTES = 3
_HAS_GRID = 1


@dataclass(frozen=True)
class Layout:
    inner: str
    # The picture's own size, and the longer side that it is scaled to.
    size: tuple[int, int]
    long_side_px: int
    shifts: Shifts
    grid: Grid | None = None

    @property
    def scaled_size(self) -> tuple[int, int]:
        """In whole numbers, so that every processor agrees."""
        longest = max(self.size)
        width, height = (
            max((side * self.long_side_px + longest // 2) // longest, MIN_SIDE_PX) for side in self.size
        )
        return width, height

    @property
    def coded_size(self) -> tuple[int, int]:
        return self.grid.squeezed_size(self.scaled_size) if self.grid else self.scaled_size

    def coded(self, scaled: Picture) -> Picture:
        return self.shifts.truncated(self.grid.squeezed(scaled) if self.grid else scaled)

    def scaled(self, coded: Picture) -> Picture:
        restored = self.shifts.restored(coded)
        return self.grid.stretched(restored, self.scaled_size) if self.grid else restored

    def full_size(self, scaled: Picture) -> Picture:
        if scaled.size == self.size:
            return scaled

        def enlarged(plane: Pixels, size: tuple[int, int]) -> Pixels:
            return np.asarray(cv2.resize(plane, size, interpolation=cv2.INTER_CUBIC), np.uint8)

        half = chroma_size(*self.size)
        return Picture(enlarged(scaled.y, self.size), enlarged(scaled.u, half), enlarged(scaled.v, half))

    def pack(self) -> bytes:
        first = VERSION << 4 | INNER_NAMES.index(self.inner) << 1 | _HAS_GRID * bool(self.grid)
        rest = self.shifts.luma << 14 | self.shifts.chroma << 12 | self.long_side_px - 1
        return bytes([first]) + rest.to_bytes(2) + (self.grid.pack() if self.grid else b"")

    @classmethod
    def parse(cls, data: bytes, size: tuple[int, int]) -> tuple[Self, bytes]:
        """Also gives the bytes that follow it."""
        if len(data) < _FIXED_BYTES:
            raise CodecError("the frame is cut short")
        version, inner_number, rest = data[0] >> 4, data[0] >> 1 & 7, int.from_bytes(data[1:_FIXED_BYTES])
        if version != VERSION or inner_number >= len(INNER_NAMES):
            raise CodecError(
                f"the frame is vcm version {version} with inner codec {inner_number}; upgrade firstk"
            )
        fixed = INNER_NAMES[inner_number], size, (rest & 0xFFF) + 1, Shifts(rest >> 14, rest >> 12 & 3)
        layout, following = cls(*fixed), data[_FIXED_BYTES:]
        if layout.long_side_px > max(size):
            raise CodecError("the frame claims to be larger than its picture")
        if not data[0] & _HAS_GRID:
            return layout, following
        grid, following = Grid.parse(following, layout.scaled_size)
        return cls(*fixed, grid), following
