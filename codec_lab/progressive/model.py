"""The whole codec as one differentiable function from pictures to pictures and bits."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from codec_lab.progressive.bands import Stage, slopes
from codec_lab.progressive.refiner import Refiner
from codec_lab.progressive.rounding import Rounded, Rounding
from codec_lab.progressive.transform import Transform
from frame_codecs.picture import BGR_FROM_YUV, YUV_FROM_BGR
from frame_codecs.progressive import layout

# Rows: the mean, then the differences across, down and diagonal. Columns: a 2x2 square in reading order.
_HAAR = torch.tensor([[1.0, 1, 1, 1], [-1, 1, -1, 1], [-1, -1, 1, 1], [1, -1, -1, 1]]) / 2
# The pyramid's top is coded as differences that are typically this large, in latent units.
_TOP_SPREAD = 3000.0


class Quantised(NamedTuple):
    means: Tensor
    detail: list[Tensor]
    # The pyramid's bands, then the detail's.
    rounded: list[Rounded]
    top_bits: Tensor


class ProgressiveModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.transform, self.rounding, self.refiner = Transform(), Rounding(), Refiner()
        self.top_step_law = nn.Parameter(torch.tensor([7.0, 5.5]))
        self.pyramid = nn.ModuleList(
            Stage(layout.PYRAMID_BANDS, [6.8, 6.8]) for _ in range(layout.PYRAMID_LEVELS)
        )
        # How much of a coarser level's slope carries into the next one's differences.
        self.slope_gains = nn.Parameter(torch.full((layout.PYRAMID_LEVELS,), 0.125))
        self.detail = Stage(layout.AC_BANDS, [7.0 + 0.1 * band for band in range(len(layout.AC_BANDS))])

    def quantise(self, bgr: Tensor, quality: Tensor) -> Quantised:
        """Each picture at its own quality, from 0 to 1. Sides are multiples of 64."""
        yuv = _recolour(bgr, torch.tensor(YUV_FROM_BGR).float()) - 128
        latent = self.transform.analyse(yuv[:, :1], functional.avg_pool2d(yuv[:, 1:], 2))
        means, pyramid, top_bits = self._code_means(latent[:, list(layout.DC_PLANES)], quality)
        detail = self.detail(latent, means, quality, self.rounding)
        return Quantised(
            means, [band for band, _ in detail], pyramid + [rounded for _, rounded in detail], top_bits
        )

    def forward(self, bgr: Tensor, quality: Tensor, k: Tensor) -> tuple[Tensor, Tensor]:
        """The decoded pictures and their bits, each cut to its own k (2 or more)."""
        means, detail, coded, top_bits = self.quantise(bgr, quality)
        kept = [k > layout.DC_CHANNELS + index for index in range(len(detail) - len(coded), len(detail))]
        planes = [
            means,
            *(band * keep.view(-1, 1, 1, 1) for band, keep in zip(detail, kept[-len(detail) :], strict=True)),
        ]
        sent_order = torch.tensor([*layout.DC_PLANES, *(row for band in layout.AC_BANDS for row in band)])
        latent = torch.cat(planes, 1)[:, sent_order.argsort()]

        hints = torch.stack([1 - quality, 1 - k / layout.CHANNELS], 1)[..., None, None]
        hints = hints.expand(-1, -1, *latent.shape[2:])
        luma, chroma = self.refiner(latent, *self.transform.synthesise(latent), hints)
        yuv = torch.cat([luma, functional.interpolate(chroma, scale_factor=2, mode="bilinear")], 1) + 128
        return _recolour(yuv, torch.tensor(BGR_FROM_YUV).float()), top_bits + self._bits(coded, kept)

    def _code_means(self, means: Tensor, quality: Tensor) -> tuple[Tensor, list[Rounded], Tensor]:
        levels = []
        for _ in self.pyramid:
            squares = functional.pixel_unshuffle(means, 2).unflatten(1, (3, 4))  # type: ignore[no-untyped-call]
            parts = torch.einsum("ij,bcjhw->bcihw", _HAAR, squares)
            means = parts[:, :, 0]
            levels.append(parts[:, :, 1:])

        step = torch.exp2(self.top_step_law[0] + self.top_step_law[1] * (0.5 - quality)).view(-1, 1, 1, 1)
        means = means + step * ((means / step).round() - means / step).detach()
        top_bits = means[0].numel() * torch.log2(1 + _TOP_SPREAD / step).flatten()

        coded = []
        for stage, gain, differences in zip(self.pyramid, self.slope_gains, reversed(levels), strict=True):
            expected = gain * torch.stack([*slopes(means), torch.zeros_like(means)], 2)
            bands = stage((differences - expected).flatten(1, 2), means, quality, self.rounding)
            coded += [rounded for _, rounded in bands]
            decoded = expected + torch.cat([values for values, _ in bands], 1).view_as(expected)
            squares = torch.einsum("ij,bcihw->bcjhw", _HAAR, torch.cat([means[:, :, None], decoded], 2))
            means = functional.pixel_shuffle(squares.flatten(1, 2), 2)
        return means, coded, top_bits

    def _bits(self, coded: list[Rounded], kept: list[Tensor]) -> Tensor:
        joined = Rounded(
            *(torch.cat([part.flatten(1) for part in parts], 1) for parts in zip(*coded, strict=True))
        )
        counts = torch.tensor([rounded.below[0].numel() for rounded in coded], device=kept[0].device)
        return (self.rounding.bits(joined) * torch.stack(kept, 1).repeat_interleave(counts, 1)).sum(1)


def _recolour(picture: Tensor, matrix: Tensor) -> Tensor:
    return (matrix[:, :3] @ picture.flatten(2) + matrix[:, 3:]).view_as(picture)
