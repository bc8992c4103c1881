"""Moving a latent. Its planes cannot be shifted, so the *change* is found in pixels and added to it.

Where nothing moves the latent stays exactly as it was, and a frame without motion needs none of this.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.frame_codecs.progressive.reference.arrays import Bytes, Index, Ints, Shorts, Wholes
from tests.frame_codecs.progressive.reference.bundle import Model
from tests.frame_codecs.progressive.reference.layout import BLOCK_PX
from tests.frame_codecs.progressive.reference.state import limited
from tests.frame_codecs.progressive.reference.vectors import PARTS_PER_PX, TILE_PX

# Six-tap Lanczos filters for each eighth of a pixel, in 64ths. Luma uses every other one.
_TAPS = (
    (0, 0, 64, 0, 0, 0),
    (1, -6, 63, 8, -2, 0),
    (2, -9, 57, 17, -4, 1),
    (2, -9, 49, 28, -7, 1),
    (2, -9, 39, 39, -9, 2),
    (1, -7, 28, 49, -9, 2),
    (1, -4, 17, 57, -9, 2),
    (0, -2, 8, 63, -6, 1),
)
_TAPS_BEFORE, _EXTRA_TAPS = 2, 5
_TAP_SUM = 64
# Shifted pixels keep quarters, which leaves room for the fades below 2**24.
_FRACTION = 4
LARGEST_CHANGE = 255
# A tile reaches a quarter of its side into each neighbour and fades out there, so motion leaves no seams.
_OVERLAP_SHARE = 4


class Planes(NamedTuple):
    """Whole blocks of pixels: one luma plane, and two chroma planes."""

    luma: Bytes
    chroma: Bytes


def to_planes(model: Model, latent: Shorts) -> Planes:
    return Planes(*model.inverse(latent=latent))


def moved(model: Model, latent: Shorts, vectors: Ints) -> Shorts:
    """Only what motion can reach is worked on."""
    # One tile of margin is for the fades and the filters, and more for where the vectors point.
    margin = 1 + -(-int(np.abs(vectors).max()) // (PARTS_PER_PX * TILE_PX))
    tiles = [
        (max(int(at.min()) - margin, 0), int(at.max()) + 1 + margin) for at in np.nonzero(vectors.any(2))
    ]

    def window(per_tile: int) -> tuple[slice, ...]:
        return slice(None), *(slice(per_tile * start, per_tile * end) for start, end in tiles)

    blocks, vectors = window(TILE_PX // BLOCK_PX), vectors[window(1)[1:]]
    planes = to_planes(model, latent[blocks])
    luma, chroma = _change(planes.luma, 2 * vectors, TILE_PX), _change(planes.chroma, vectors, TILE_PX // 2)
    result = latent.copy()
    result[blocks] = limited(latent[blocks] + model.analysis(luma=luma, chroma=chroma)[0])
    return result


@cache
def _shifters(side: int) -> tuple[Wholes, Wholes]:
    """For each eighth of a pixel, the matrices that shift a square down and across by it."""
    matrices = np.zeros((len(_TAPS), side, side + _EXTRA_TAPS), np.float32)
    for row in range(side):
        matrices[:, row, row : row + _EXTRA_TAPS + 1] = _TAPS
    return matrices, np.ascontiguousarray(matrices.swapaxes(1, 2) * np.float32(_FRACTION / _TAP_SUM**2))


def _fades(tiles: int, tile_px: int) -> Wholes:
    """Each tile's weights along one axis. Together they are twice the overlap everywhere."""
    overlap = 2 * (tile_px // _OVERLAP_SHARE)
    fades = np.full((tiles, tile_px + overlap), 2 * overlap, np.float32)
    fades[1:, :overlap] = np.arange(1, 2 * overlap, 2)
    fades[:-1, -overlap:] = np.arange(2 * overlap - 1, 0, -2)
    return fades


def _change(planes: Bytes, eighths: Ints, tile_px: int) -> Shorts:
    reach = tile_px // _OVERLAP_SHARE
    side, (count, height, width) = tile_px + 2 * reach, planes.shape
    rows, columns = np.nonzero(eighths.any(2))
    changes = _tile_changes(
        planes, tile_px * rows - reach, tile_px * columns - reach, eighths[rows, columns], side
    )
    changes *= (
        _fades(eighths.shape[0], tile_px)[rows, :, None] * _fades(eighths.shape[1], tile_px)[columns, None]
    )

    total = np.zeros((count, *(tile_px * tiles + 2 * reach for tiles in eighths.shape[:2])), np.float32)
    tiles = sliding_window_view(total, (side, side), (1, 2), writeable=True)[:, ::tile_px, ::tile_px]
    # Tiles two apart do not overlap, so each of these sets can be added at once.
    for odd_row, odd_column in product(range(2), repeat=2):
        apart = (rows % 2 == odd_row) & (columns % 2 == odd_column)
        tiles[:, rows[apart], columns[apart]] += changes[:, apart]
    total *= np.float32(1 / (_FRACTION * (4 * reach) ** 2))
    change = np.rint(total, out=total)[:, reach:, reach:][:, :height, :width].astype(np.int16)
    return limited(change, LARGEST_CHANGE)


def _tile_changes(planes: Bytes, tops: Index, lefts: Index, eighths: Ints, side: int) -> Wholes:
    """For each plane and tile, the shifted square less the square that is there now."""
    span = side + _EXTRA_TAPS
    padded = np.stack(
        [cv2.copyMakeBorder(plane, span, span, span, span, cv2.BORDER_REPLICATE) for plane in planes]
    )
    squares = sliding_window_view(padded, (span, span), (1, 2))
    (whole_down, whole_across), (part_down, part_across) = np.divmod(eighths.T, len(_TAPS))
    from_tops = (tops + span + whole_down - _TAPS_BEFORE).clip(0, squares.shape[1] - 1)
    from_lefts = (lefts + span + whole_across - _TAPS_BEFORE).clip(0, squares.shape[2] - 1)
    sources = squares[:, from_tops, from_lefts].astype(np.float32, order="C")
    down, across = _shifters(side)
    changes: Wholes = np.rint(down.take(part_down, 0) @ sources @ across.take(part_across, 0))
    changes -= np.float32(_FRACTION) * squares[:, tops + span, lefts + span, :side, :side]
    return changes
