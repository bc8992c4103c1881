"""The grid of regions. Rows and columns that cross no region are squeezed nearly out, and later put back."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError
from frame_codecs.picture import MIN_SIDE_PX, Picture, Pixels, chroma_size

CELL_PX, SQUEEZED_CELL_PX = 16, 4


@dataclass(frozen=True)
class Grid:
    """Which whole cells are squeezed, across and down. The part cells at the far edges never are."""

    columns: tuple[bool, ...]
    rows: tuple[bool, ...]

    @classmethod
    def around(cls, wanted: NDArray[np.bool_]) -> Self | None:
        """Given the pixels to leave as they are. None if it would squeeze nothing, or leave too little."""
        columns, rows = (
            tuple((~line[: len(line) // CELL_PX * CELL_PX].reshape(-1, CELL_PX).any(1)).tolist())
            for line in (wanted.max(0), wanted.max(1))
        )
        grid = cls(columns, rows)
        is_large_enough = min(grid.squeezed_size((wanted.shape[1], wanted.shape[0]))) >= MIN_SIDE_PX
        return grid if any(columns + rows) and is_large_enough else None

    def squeezed_size(self, size: tuple[int, int]) -> tuple[int, int]:
        saved_px = CELL_PX - SQUEEZED_CELL_PX
        return size[0] - saved_px * sum(self.columns), size[1] - saved_px * sum(self.rows)

    def squeezed(self, picture: Picture) -> Picture:
        """What is squeezed must be blurred already."""
        return self._moved(picture, self.squeezed_size(picture.size), squeezing=True)

    def stretched(self, picture: Picture, size: tuple[int, int]) -> Picture:
        return self._moved(picture, size, squeezing=False)

    def _moved(self, picture: Picture, size: tuple[int, int], squeezing: bool) -> Picture:
        def moved(plane: Pixels, size: tuple[int, int], step_px: int) -> Pixels:
            across, down = (
                _origins(cells, length, step_px, squeezing)
                for cells, length in zip((self.columns, self.rows), size, strict=True)
            )
            x, y = np.meshgrid(across, down)
            return np.asarray(
                cv2.remap(plane, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE), np.uint8
            )

        half = chroma_size(*size)
        return Picture(moved(picture.y, size, 1), moved(picture.u, half, 2), moved(picture.v, half, 2))

    def pack(self) -> bytes:
        return np.packbits(self.columns + self.rows).tobytes()

    @classmethod
    def parse(cls, data: bytes, size: tuple[int, int]) -> tuple[Self, bytes]:
        """Also gives the bytes that follow it."""
        columns, rows = (side // CELL_PX for side in size)
        if len(data) < (length := -(-(columns + rows) // 8)):
            raise CodecError("the frame is cut short")
        cells = tuple(map(bool, np.unpackbits(np.frombuffer(data, np.uint8, length), count=columns + rows)))
        return cls(cells[:columns], cells[columns:]), data[length:]


def _origins(cells: tuple[bool, ...], length: int, step_px: int, squeezing: bool) -> NDArray[np.float32]:
    """Where each sample of a line is taken from."""
    widths = np.array([*(SQUEEZED_CELL_PX if cell else CELL_PX for cell in cells), CELL_PX])
    narrow, wide = np.cumsum([0, *widths]) / step_px, np.arange(len(widths) + 1) * CELL_PX / step_px
    here, there = (narrow, wide) if squeezing else (wide, narrow)
    return np.asarray(np.interp(np.arange(length) + 0.5, here, there) - 0.5, np.float32)
