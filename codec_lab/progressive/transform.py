"""The encoder's network: a filter across block edges, then a filter bank inside each block.

Both layers are linear and invertible, so the way back costs no parameters and a fine step loses nothing.
They start as the lapped transform of Tran, Liang and Tu (2003) and a DCT, and training moves them.
"""

import math
from itertools import product

import torch
from torch import Tensor, nn
from torch.nn import functional

from frame_codecs.progressive.layout import BLOCK_PX, CHROMA_PLANES, LUMA_PLANES, UNITS_PER_LEVEL

CHROMA_BLOCK_PX = BLOCK_PX // 2


def _dct(size: int) -> Tensor:
    index = torch.arange(size)
    basis = torch.cos(math.pi / size * index[:, None] * (index + 0.5))
    return functional.normalize(basis, dim=1)


def _dct_by_frequency(size: int) -> tuple[Tensor, list[float]]:
    """The 2-D basis, lowest first, with each row's frequency."""
    pairs = sorted(product(range(size), repeat=2), key=lambda pair: math.hypot(*pair))
    dct = _dct(size)
    rows = [torch.outer(dct[down], dct[across]).flatten() for down, across in pairs]
    return torch.stack(rows), [math.hypot(*pair) for pair in pairs]


class EdgeFilter(nn.Module):
    """Mixes the pixels on both sides of every inner block edge. Only their differences change."""

    def __init__(self, block_px: int) -> None:
        super().__init__()
        self.block_px, half = block_px, block_px // 2
        index = torch.arange(half) + 0.5
        dct_iv = functional.normalize(torch.cos(math.pi / half * torch.outer(index, index)), dim=1)
        stretch = torch.diag(1 + 0.4 / 2 ** torch.arange(half))
        self.mix = nn.Parameter((_dct(half).T @ stretch @ dct_iv).flip(0, 1))

    def matrix(self, mix: Tensor | None = None) -> Tensor:
        same = torch.eye(self.block_px // 2)
        butterfly = torch.cat([torch.cat([same, same.flip(0)], 1), torch.cat([same.flip(0), -same], 1)])
        inner: Tensor = torch.block_diag(same, self.mix if mix is None else mix)  # type: ignore[no-untyped-call]
        return butterfly @ inner @ butterfly / 2

    def forward(self, planes: Tensor, inverse: bool = False) -> Tensor:
        matrix = torch.linalg.inv(self.matrix()) if inverse else self.matrix()
        down, across = (self._along(matrix, length) for length in planes.shape[-2:])
        return down @ planes @ across.T

    def _along(self, matrix: Tensor, length: int) -> Tensor:
        border = torch.eye(self.block_px // 2)
        edges = torch.kron(torch.eye(length // self.block_px - 1), matrix.contiguous())
        whole: Tensor = torch.block_diag(border, edges, border)  # type: ignore[no-untyped-call]
        return whole


class Transform(nn.Module):
    """Centred Y and CbCr planes to the latent, and back."""

    def __init__(self) -> None:
        super().__init__()
        self.luma_edges, self.chroma_edges = EdgeFilter(BLOCK_PX), EdgeFilter(CHROMA_BLOCK_PX)
        self.luma_detail = nn.Parameter(_dct_by_frequency(BLOCK_PX)[0][1:])
        # Colour varies most from orange to blue, so that axis gets its planes earlier.
        axes = torch.tensor([[1.0, -1.0], [1.0, 1.0]]) / math.sqrt(2)
        basis, frequencies = _dct_by_frequency(CHROMA_BLOCK_PX)
        rows = sorted(
            product(range(2), range(1, len(basis))), key=lambda at: frequencies[at[1]] + 0.6 * at[0]
        )
        detail = [torch.outer(axes[axis], basis[row]) for axis, row in rows[: CHROMA_PLANES - 2]]
        self.chroma_mean = nn.Parameter(axes)
        self.chroma_detail = nn.Parameter(torch.stack(detail))

    def banks(self) -> tuple[Tensor, Tensor]:
        """The luma and chroma filters, a row each. Detail filters sum to zero, so flat areas cost nothing."""
        luma_mean = torch.full((1, LUMA_PLANES), 1 / BLOCK_PX)
        luma = torch.cat([luma_mean, self.luma_detail - self.luma_detail.mean(1, keepdim=True)])
        chroma_mean = self.chroma_mean[:, :, None].expand(2, 2, CHROMA_BLOCK_PX**2) / CHROMA_BLOCK_PX
        chroma = torch.cat([chroma_mean, self.chroma_detail - self.chroma_detail.mean(2, keepdim=True)])
        return luma, chroma.flatten(1)

    def analyse(self, luma: Tensor, chroma: Tensor) -> Tensor:
        luma_bank, chroma_bank = self.banks()
        luma = _mix(luma_bank, functional.pixel_unshuffle(self.luma_edges(luma), BLOCK_PX))
        chroma = _mix(chroma_bank, functional.pixel_unshuffle(self.chroma_edges(chroma), CHROMA_BLOCK_PX))
        return UNITS_PER_LEVEL * torch.cat([luma, chroma], 1)

    def synthesise(self, latent: Tensor) -> tuple[Tensor, Tensor]:
        luma_bank, chroma_bank = (right_inverse(bank) / UNITS_PER_LEVEL for bank in self.banks())
        luma = functional.pixel_shuffle(_mix(luma_bank, latent[:, :LUMA_PLANES]), BLOCK_PX)
        chroma = functional.pixel_shuffle(_mix(chroma_bank, latent[:, LUMA_PLANES:]), CHROMA_BLOCK_PX)
        return self.luma_edges(luma, inverse=True), self.chroma_edges(chroma, inverse=True)


def right_inverse(matrix: Tensor) -> Tensor:
    inverse: Tensor = matrix.T @ torch.linalg.inv(matrix @ matrix.T)
    return inverse


def _mix(matrix: Tensor, planes: Tensor) -> Tensor:
    return (matrix @ planes.flatten(2)).unflatten(2, planes.shape[2:])  # type: ignore[no-any-return,no-untyped-call]
