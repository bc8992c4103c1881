"""PURENET: each patch's code is upsampled alone, the patches are joined, and the whole is refined."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from frame_codecs.nqe.topology import MID_GREY, PATCH_PX

# Channels at 2, 4, 8 and 16 pixels a side, and at full size.
UPSAMPLING_CHANNELS = (256, 128, 64, 32)
FULL_SIZE_CHANNELS = 16
HALF_SIZE_BLOCKS = 3
EIGHTH_SIZE_CHANNELS, EIGHTH_SIZE_BLOCKS = 64, 2
# From the network's units to 8-bit levels around mid grey.
LEVELS_PER_UNIT = 64
SHORTCUT_COSINES = 12
# Slows the learning of a layer whose every error shows as a block.
COARSE_GAIN = 0.1
_BRIGHTNESS_AND_OPPONENTS = (1.0, 1, 1), (1, 0, -1), (-1, 2, -1)
_RESIDUAL_GAIN, _FIRST_SHORTCUT_GAIN = 0.3, 0.3


def _hidden(layer: nn.Conv2d | nn.ConvTranspose2d, gain: float = 1) -> nn.Module:
    """Scaled to keep the signal's size through a ReLU, which spares the paper's batch norm."""
    taps = layer.weight.numel() / layer.out_channels / layer.stride[0] ** 2
    nn.init.normal_(layer.weight, std=gain * (2 / taps) ** 0.5)
    return layer


def _doubling(inputs: int, outputs: int) -> nn.ConvTranspose2d:
    """The paper's 3×3 kernel would cover its outputs unevenly, which leaves a chequered pattern."""
    return nn.ConvTranspose2d(inputs, outputs, 4, stride=2, padding=1)


class ResidualConcatenation(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first = _hidden(nn.Conv2d(channels, channels, 3, padding=1))
        self.second = _hidden(nn.Conv2d(2 * channels, channels, 3, padding=1), _RESIDUAL_GAIN)

    def forward(self, x: Tensor) -> Tensor:
        change: Tensor = self.second(torch.cat([x, self.first(x).relu()], 1))
        return x + change


class Shortcut(nn.Module):
    """A linear way from the code to a patch's slowest cosines, which is learnt in a few hundred steps."""

    cosines: Tensor
    colours: Tensor

    def __init__(self, code_bits: int) -> None:
        super().__init__()
        self.mixture = nn.Parameter(torch.randn(3 * SHORTCUT_COSINES**2, code_bits) / code_bits**0.5)
        order = torch.arange(SHORTCUT_COSINES)
        # In photos a cosine's size falls with its frequency, and is less for colour than for brightness.
        sizes = torch.tensor([1, 0.3, 0.15])[:, None, None] / (
            1 + 2 * (order**2 + order[:, None] ** 2).sqrt()
        )
        self.log_sizes = nn.Parameter((_FIRST_SHORTCUT_GAIN * sizes).log().flatten())
        cosines = torch.cos(order[:, None] * (torch.arange(PATCH_PX) + 0.5) * torch.pi / PATCH_PX)
        self.register_buffer("cosines", cosines, persistent=False)
        self.register_buffer("colours", torch.tensor(_BRIGHTNESS_AND_OPPONENTS), persistent=False)

    def forward(self, codes: Tensor) -> Tensor:
        with torch.autocast(codes.device.type, enabled=False):
            amounts = (codes.float() @ self.mixture.T * self.log_sizes.exp()).view(len(codes), 3, -1)
            amounts = (self.colours.T @ amounts).view(len(codes), 3, SHORTCUT_COSINES, -1)
            return self.cosines.T @ amounts @ self.cosines


class Purenet(nn.Module):
    def __init__(self, code_bits: int) -> None:
        super().__init__()
        first, *later = UPSAMPLING_CHANNELS
        half, full = later[-1], FULL_SIZE_CHANNELS
        self.upsampling = nn.ModuleList(
            [
                _hidden(nn.ConvTranspose2d(code_bits, first, 2, stride=2), gain=0.7),
                *(_hidden(_doubling(*pair)) for pair in zip(UPSAMPLING_CHANNELS, later, strict=False)),
            ]
        )
        self.patch_colours = _doubling(half, 3)
        nn.init.zeros_(self.patch_colours.weight)
        self.shortcut = Shortcut(code_bits)
        self.seams = _hidden(nn.Conv2d(3, half, 4, stride=2, padding=1))
        # A patch's colour is put right by its neighbours', and only coarse layers see that far.
        eighth = EIGHTH_SIZE_CHANNELS
        self.to_eighth_size = _hidden(nn.Conv2d(half, eighth, 4, stride=4), gain=0.7)
        self.eighth_size = nn.ModuleList(ResidualConcatenation(eighth) for _ in range(EIGHTH_SIZE_BLOCKS))
        self.from_eighth_size = _hidden(nn.ConvTranspose2d(eighth, half, 4, stride=4), _RESIDUAL_GAIN)
        self.coarse_colours = nn.ConvTranspose2d(eighth, 3, 8, stride=8, bias=False)
        nn.init.zeros_(self.coarse_colours.weight)
        self.half_size = nn.ModuleList(ResidualConcatenation(half) for _ in range(HALF_SIZE_BLOCKS))
        self.to_full_size = _hidden(_doubling(half, full))
        self.full_size = ResidualConcatenation(full)
        self.attention = _hidden(nn.Conv2d(full, 2 * full, 1))
        self.correction_colours = nn.Conv2d(full, 3, 1, bias=False)
        nn.init.zeros_(self.correction_colours.weight)

    def upsample(self, codes: Tensor) -> Tensor:
        """From −1 and 1, with 0 for bits that were not sent, to each patch's features at half size."""
        x = codes[:, :, None, None].contiguous(memory_format=torch.channels_last)
        for layer in self.upsampling:
            x = layer(x).relu()
        return x

    def alone(self, codes: Tensor, features: Tensor) -> Tensor:
        """Each patch's levels, decoded with no regard to its neighbours: the paper's block-based decoder."""
        colours: Tensor = self.shortcut(codes) + self.patch_colours(features)
        return MID_GREY + LEVELS_PER_UNIT * colours

    def correction(self, joined_features: Tensor, joined_levels: Tensor) -> Tensor:
        """What to add to the patches decoded alone, in levels."""
        x = joined_features + self.seams((joined_levels - MID_GREY) / LEVELS_PER_UNIT)
        coarse = self.to_eighth_size(x)
        for block in self.eighth_size:
            coarse = block(coarse)
        x = x + self.from_eighth_size(coarse)
        for block in self.half_size:
            x = block(x)
        values, shares = self.attention(self.full_size(self.to_full_size(x).relu())).chunk(2, 1)
        fine = self.correction_colours(values * functional.softmax(shares, 1))
        colours: Tensor = fine.float() + COARSE_GAIN * self.coarse_colours(coarse)
        return LEVELS_PER_UNIT * colours
