"""Moving a latent. Its planes cannot be shifted, so the *change* is found in pixels and added to it.

Where nothing moves the latent stays exactly as it was, and a frame without motion needs none of this.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frame_codecs.progressive.arrays import Ints, Shorts, Wholes
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.state import LATENT_LIMIT
from frame_codecs.progressive.vectors import TILE_PX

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
_LARGEST_CHANGE = 255
# A tile reaches a quarter of its side into each neighbour and fades out there, so motion leaves no seams.
_OVERLAP_SHARE = 4


class Planes(NamedTuple):
    """Pixels less 128, whole blocks of them: one luma plane and two chroma planes."""

    luma: Shorts
    chroma: Shorts


def to_latent(model: Model, planes: Planes) -> Shorts:
    return model.analysis(luma=planes.luma, chroma=planes.chroma)[0]


def to_planes(model: Model, latent: Shorts) -> Planes:
    return Planes(*model.inverse(latent=latent))


def moved(model: Model, latent: Shorts, planes: Planes, vectors: Ints) -> Shorts:
    """`planes` is `latent` in pixels."""
    change = Planes(_change(planes.luma, 2 * vectors, TILE_PX), _change(planes.chroma, vectors, TILE_PX // 2))
    total: Shorts = latent + to_latent(model, change).clip(-LATENT_LIMIT, LATENT_LIMIT)
    return total.clip(-LATENT_LIMIT, LATENT_LIMIT, out=total)


@cache
def _shifters(side: int) -> Wholes:
    """For each eighth of a pixel, the matrix that shifts a run of samples by it."""
    matrices = np.zeros((len(_TAPS), side, side + _EXTRA_TAPS), np.float32)
    for row in range(side):
        matrices[:, row, row : row + _EXTRA_TAPS + 1] = _TAPS
    return matrices


def _fades(tiles: int, tile_px: int) -> Wholes:
    """Each tile's weights along one axis. Together they are twice the overlap everywhere."""
    overlap = 2 * (tile_px // _OVERLAP_SHARE)
    fades = np.full((tiles, tile_px + overlap), 2 * overlap, np.float32)
    fades[1:, :overlap] = np.arange(1, 2 * overlap, 2)
    fades[:-1, -overlap:] = np.arange(2 * overlap - 1, 0, -2)
    return fades


def _change(planes: Shorts, eighths: Ints, tile_px: int) -> Shorts:
    reach = tile_px // _OVERLAP_SHARE
    side, (count, height, width) = tile_px + 2 * reach, planes.shape
    border = side + _EXTRA_TAPS
    padded = np.pad(planes, ((0, 0), (border, border), (border, border)), mode="edge")
    patches = sliding_window_view(padded, (border, border), (1, 2))

    rows, columns = np.nonzero(eighths.any(2))
    (whole_down, whole_across), (part_down, part_across) = np.divmod(eighths[rows, columns].T, len(_TAPS))
    top, left = (tile_px * at + border - reach for at in (rows, columns))
    sources = patches[
        :,
        (top + whole_down - _TAPS_BEFORE).clip(0, height + border),
        (left + whole_across - _TAPS_BEFORE).clip(0, width + border),
    ]
    shifters = _shifters(side)
    changes = shifters[part_down] @ sources.astype(np.float32) @ shifters.swapaxes(1, 2)[part_across]
    # Two bits of fraction are kept, which leaves room for the fades below 2**24.
    changes = np.floor(changes * np.float32(4 / _TAP_SUM**2) + np.float32(0.5))
    changes -= 4 * patches[:, top, left, :side, :side]
    changes *= (
        _fades(eighths.shape[0], tile_px)[rows, :, None] * _fades(eighths.shape[1], tile_px)[columns, None]
    )

    total = np.zeros((count, *(tile_px * tiles + 2 * reach for tiles in eighths.shape[:2])), np.float32)
    tiles = sliding_window_view(total, (side, side), (1, 2), writeable=True)[:, ::tile_px, ::tile_px]
    for odd_row, odd_column in product(range(2), repeat=2):
        apart = (rows % 2 == odd_row) & (columns % 2 == odd_column)
        tiles[:, rows[apart], columns[apart]] += changes[:, apart]
    total = np.rint(total[:, reach:, reach:][:, :height, :width] * np.float32(1 / (4 * (4 * reach) ** 2)))
    return total.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE, out=total).astype(np.int16)
