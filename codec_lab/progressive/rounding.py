"""Rounding with learned thresholds, and what its result costs in bits.

The forward pass rounds for real. The backward pass treats each threshold as a short ramp, so gradients
estimate those of the true rate and distortion. Added noise, the usual stand-in, is far off where most
values round to zero, and that is where this codec lives.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

RAMP_WIDTH_STEPS = 0.11


class Rounded(NamedTuple):
    """A magnitude of `below + above` steps, and the log2 of the size that was expected of it."""

    below: Tensor
    above: Tensor
    log_spread: Tensor


class Rounding(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # In steps: the zero threshold, its rise where zeros are likely, and every other threshold.
        self.thresholds = nn.Parameter(torch.tensor([0.56, 0.2, 0.54]))
        # Lomax tail of the non-zero magnitudes: slope and offset of its log2 scale, log of its shape.
        self.tail = nn.Parameter(torch.tensor([0.7, -0.3, 1.8]))

    def zero_threshold(self, log_spread: Tensor) -> Tensor:
        rise = self.thresholds[1] * torch.sigmoid(-0.8 * (log_spread + 1.5))
        return (self.thresholds[0] + rise).clamp(min=0.5)

    def forward(self, steps: Tensor, log_spread: Tensor) -> Rounded:
        below = (steps - self.thresholds[2]).detach().round().clamp(min=0)
        threshold = torch.where(
            below == 0, self.zero_threshold(log_spread.detach()), below + self.thresholds[2]
        )
        ramp = torch.sigmoid((steps - threshold) / RAMP_WIDTH_STEPS)
        return Rounded(below, ramp + ((steps > threshold).float() - ramp).detach(), log_spread)

    def bits(self, rounded: Rounded) -> Tensor:
        below, above, log_spread = rounded
        nonzero_logit = 1.4 * log_spread - 0.7 * functional.softplus(log_spread) + 0.5
        shape = self.tail[2].exp()
        rate = torch.exp2(-(self.tail[0] * log_spread + self.tail[1])) / shape
        wider, middle, narrower = (
            torch.exp(-shape * torch.log1p((below + offset).clamp(min=0) * rate)) for offset in (-1, 0, 1)
        )
        zero = functional.softplus(nonzero_logit)
        nonzero = zero - nonzero_logit + math.log(2)
        lower = torch.where(below == 0, zero, nonzero - torch.log(wider - middle + 1e-7))
        upper = nonzero - torch.log(middle - narrower + 1e-7)
        return torch.lerp(lower, upper, above) / math.log(2)
