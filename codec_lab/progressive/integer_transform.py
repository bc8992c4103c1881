"""The encoder's network rounded to 8-bit weights, and the inverse of what that leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from codec_lab.progressive.transform import EdgeFilter, Transform
from frame_codecs.progressive.layout import UNITS_PER_LEVEL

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
    luma, chroma = (
        Lapped(_round_edges(edges), *_round_bank(bank.detach().numpy(), planes, edges.block_px))
        for edges, bank, planes in zip(
            (transform.luma_edges, transform.chroma_edges), transform.banks(), (1, 2), strict=True
        )
    )
    return luma, chroma


def _round_edges(edges: EdgeFilter) -> NDArray[np.int8]:
    # The matrix holds halves of the mix. Rounding the mix keeps its symmetry, and flat areas flat.
    mix = torch.round(edges.mix.detach() * EDGE_SCALE / 2) * 2 / EDGE_SCALE
    return _to_bytes(edges.matrix(mix).numpy() * EDGE_SCALE)


def _round_bank(bank: NDArray[Any], planes: int, block_px: int) -> tuple[NDArray[np.int8], float]:
    """The first filter for each plane is a mean. The others must still sum to exactly zero on each plane."""
    scale = 2 ** np.floor(np.log2(_LARGEST_WEIGHT / np.abs(bank).max()))
    exact = bank.reshape(len(bank), planes, -1) * scale
    rounded = np.rint(exact)
    for weights, wanted in zip(
        *(array[planes:].reshape(-1, block_px**2) for array in (rounded, exact)), strict=True
    ):
        while excess := np.sign(weights.sum()):
            weights[np.argmax(excess * (weights - wanted))] -= excess
    return _to_bytes(rounded).reshape(len(bank), planes, block_px, block_px), float(scale)


def _to_bytes(weights: NDArray[Any]) -> NDArray[np.int8]:
    if np.abs(weights).max() > np.iinfo(np.int8).max:
        raise ValueError("the encoder's weights have outgrown 8 bits")
    return np.asarray(np.rint(weights), np.int8)
