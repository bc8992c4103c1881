"""The encoder's network rounded to 8-bit weights, and the inverse of what that leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from codec_lab.progressive.transform import EdgeFilter, Transform
from frame_codecs.interface import CodecError
from frame_codecs.progressive.layout import MAX_CHANGE, MAX_EXACT_FLOAT, UNITS_PER_LEVEL

EDGE_SCALE = 64
_LARGEST_WEIGHT = 126


@dataclass(frozen=True)
class Lapped:
    """The two layers for luma, or for chroma."""

    edges: NDArray[np.int8]
    # Shaped (filters, planes, block side, block side).
    bank: NDArray[np.int8]
    bank_scale: float

    def inverse(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """From latent units to pixels: a matrix from filters to a block's samples, then one across edges."""
        bank = self.bank.reshape(len(self.bank), -1) * (UNITS_PER_LEVEL / self.bank_scale)
        return np.linalg.pinv(bank), np.linalg.inv(self.edges / EDGE_SCALE)


def round_transform(transform: Transform) -> tuple[Lapped, Lapped]:
    luma_bank, chroma_bank = (bank.detach().numpy() for bank in transform.banks())
    return _round(transform.luma_edges, luma_bank, 1), _round(transform.chroma_edges, chroma_bank, 2)


def _round(edge_filter: EdgeFilter, bank: NDArray[Any], planes: int) -> Lapped:
    # The matrix holds halves of the mix. Rounding the mix keeps its symmetry, and flat areas flat.
    mix = torch.round(edge_filter.mix.detach() * EDGE_SCALE / 2) * 2 / EDGE_SCALE
    edges = np.rint(edge_filter.matrix(mix).numpy() * EDGE_SCALE)
    largest_sum = MAX_CHANGE * np.abs(edges).sum(1).max() ** 2
    if np.abs(edges).max() > _LARGEST_WEIGHT or largest_sum >= MAX_EXACT_FLOAT:
        raise CodecError("the encoder's weights grew too large to run exactly; train on more varied pictures")

    # The finest scale at which the weights fit 8 bits and no input can push a sum past 24.
    largest_input = largest_sum * UNITS_PER_LEVEL / EDGE_SCALE**2 + 1
    room = (MAX_EXACT_FLOAT / largest_input - bank.shape[1]) / np.abs(bank).sum(1).max()
    scale = float(2 ** np.floor(np.log2(min(room, _LARGEST_WEIGHT / np.abs(bank).max()))))
    side = edge_filter.block_px
    rounded = _round_bank(bank.reshape(len(bank), planes, side**2) * scale)
    return Lapped(edges.astype(np.int8), rounded.reshape(len(bank), planes, side, side), scale)


def _round_bank(exact: NDArray[Any]) -> NDArray[np.int8]:
    """The first filter for each plane is a mean. The others must still sum to exactly zero on each plane."""
    rounded, (_, planes, taps) = np.rint(exact), exact.shape
    for weights, wanted in zip(
        rounded[planes:].reshape(-1, taps), exact[planes:].reshape(-1, taps), strict=True
    ):
        while excess := np.sign(weights.sum()):
            weights[np.argmax(excess * (weights - wanted))] -= excess
    return np.asarray(rounded, np.int8)
