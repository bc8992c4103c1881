"""Finding where each tile came from, at the least cost in error and bits."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frame_codecs.progressive.arrays import Bytes, Index, Ints, Mask, Wholes
from frame_codecs.progressive.layout import BLOCK_PX
from frame_codecs.progressive.maps import passes
from frame_codecs.progressive.vectors import LONGEST, PARTS_PER_PX, TILE_PX, expected_vectors

_AROUND = np.array([[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]], np.int32)
_FLOW_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.05)
_FLOW_SHRINK = 2
_FLOW_HALVINGS = 3
_BORDER_PX = 2 * TILE_PX
# A bit is worth this much summed absolute error, for each pixel level of the quantiser's step.
_ERROR_PER_BIT = 0.35
_PLAIN_VARIANCE, _MASKING = 60, 0.15


def _in_whole_tiles(luma: Bytes, shape: tuple[int, int]) -> Bytes:
    below, right = TILE_PX * shape[0] - luma.shape[1], TILE_PX * shape[1] - luma.shape[2]
    return np.asarray(cv2.copyMakeBorder(luma[0], 0, below, 0, right, cv2.BORDER_REPLICATE), np.uint8)


def _tiles(plane: Bytes) -> Bytes:
    return (
        plane.reshape(-1, TILE_PX, plane.shape[1] // TILE_PX, TILE_PX).swapaxes(1, 2).reshape(-1, TILE_PX**2)
    )


class _Matcher:
    """Scores vectors on a reference at half-pixel positions. A quarter lies between two of those."""

    def __init__(self, now: Bytes, before: Bytes, moving: Mask) -> None:
        self._columns = now.shape[1] // TILE_PX
        self.tiles = _tiles(now)
        # A block that stands still can be held in place, so it has no say in its tile's vector.
        self._masks = _tiles((moving * np.uint8(255)).repeat(BLOCK_PX, 0).repeat(BLOCK_PX, 1))
        whole = cv2.copyMakeBorder(
            before, _BORDER_PX, _BORDER_PX, _BORDER_PX, _BORDER_PX, cv2.BORDER_REPLICATE
        )
        half = np.array([[0, -0.094, 0.594, 0.594, -0.094]], np.float32)
        across = cv2.filter2D(whole, -1, half)
        planes = np.stack([whole, across, cv2.filter2D(whole, -1, half.T), cv2.filter2D(across, -1, half.T)])
        self._patches = sliding_window_view(planes, (TILE_PX, TILE_PX), (1, 2))

    def errors(self, cells: Index, vectors: Ints) -> Wholes:
        """`vectors` has a row of candidates for each of several tries, one for each cell."""
        places = (
            np.stack(np.divmod(cells, self._columns), 1) * TILE_PX + _BORDER_PX
        ) * PARTS_PER_PX + vectors
        places = places.reshape(-1, 2).clip(0, PARTS_PER_PX * (np.array(self._patches.shape[1:3]) - 1))
        low, high = (self._at_halves(halves) for halves in (places >> 1, (places + 1) >> 1))
        wanted, masks = (np.tile(tiles[cells], (len(vectors), 1)) for tiles in (self.tiles, self._masks))
        differences = cv2.bitwise_and(cv2.absdiff(cv2.addWeighted(low, 0.5, high, 0.5, 0), wanted), masks)
        return np.asarray(cv2.reduce(differences, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S), np.float32).reshape(
            len(vectors), -1
        )

    def _at_halves(self, halves: Index) -> Bytes:
        down, across = halves.T
        patches: Bytes = self._patches[2 * (down & 1) + (across & 1), down >> 1, across >> 1]
        return patches.reshape(len(halves), -1)


def _flow(now: Bytes, before: Bytes, cells: Index) -> Ints:
    """Lucas-Kanade's guess at each tile's vector."""
    rows, columns = np.divmod(cells, now.shape[1] // TILE_PX)
    side = TILE_PX // _FLOW_SHRINK
    small = [
        cv2.resize(plane, None, fx=1 / _FLOW_SHRINK, fy=1 / _FLOW_SHRINK, interpolation=cv2.INTER_AREA)
        for plane in (now, before)
    ]
    centres = (np.stack([columns, rows], 1) * side + (side - 1) / 2).astype(np.float32)
    found, tracked, _ = cv2.calcOpticalFlowPyrLK(
        small[0],
        small[1],
        centres,
        centres.copy(),
        winSize=(side, side),
        maxLevel=_FLOW_HALVINGS,
        criteria=_FLOW_STOP,
    )
    quarters = np.nan_to_num((found - centres)[:, ::-1] * tracked) * (_FLOW_SHRINK * PARTS_PER_PX)
    return np.asarray(np.rint(quarters).clip(1 - LONGEST, LONGEST - 1), np.int32)


def _bits(vectors: Ints, expected: Ints) -> Wholes:
    corrections = np.abs(vectors - expected).astype(np.float32)
    given = 4 + 2 * np.log2(1 + corrections).sum(-1)
    return np.where(vectors.any(-1), np.where(corrections.any(-1), given, 1.5), 1).astype(np.float32)


def search_motion(luma: Bytes, reference_luma: Bytes, moving: Mask, step_px: float) -> tuple[Ints, Ints]:
    """A vector for each tile, zero where none of its blocks is `moving`, and the frame's usual vector."""
    moving = np.pad(moving, [(0, side % 2) for side in moving.shape])
    wanted = moving[::2, ::2] | moving[::2, 1::2] | moving[1::2, ::2] | moving[1::2, 1::2]
    now, before = (_in_whole_tiles(plane, wanted.shape) for plane in (luma, reference_luma))
    matcher, searched = _Matcher(now, before, moving), np.flatnonzero(wanted)
    prices = np.zeros(wanted.size, np.float32)
    prices[searched] = (
        _ERROR_PER_BIT
        * step_px
        * (1 + matcher.tiles[searched].var(1, np.float32) / _PLAIN_VARIANCE) ** _MASKING
    )
    guesses, field = np.zeros((2, wanted.size + 1, 2), np.int32)
    guesses[searched] = _flow(now, before, searched)
    usual = np.median(guesses[searched], 0).astype(np.int32)

    def best(cells: Index, tries: Ints, expected: Ints) -> Ints:
        costs = matcher.errors(cells, tries) + prices[cells] * _bits(tries, expected)
        chosen: Ints = tries[costs.argmin(0), np.arange(len(cells))]
        return chosen

    for cells, neighbours in passes(wanted.shape):
        if (picked := wanted.take(cells)).any():
            cells, neighbours = cells[picked], neighbours[:, picked]
            expected = expected_vectors(field, neighbours, usual)
            tries = np.stack([np.zeros_like(expected), expected, guesses[cells], *field[neighbours[::3]]])
            nudged = (best(cells, tries, expected) + _AROUND[:, None]).clip(-LONGEST, LONGEST)
            field[cells] = best(cells, nudged, expected)
    return field[:-1].reshape(*wanted.shape, 2), usual
