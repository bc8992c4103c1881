"""What training minimises: bits, plus distortion at a price that rises with quality."""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

# Wang, Simoncelli and Bovik (2003).
SCALE_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
# Bits a pixel paid for a unit of distortion at quality 0, and its doublings up to quality 1.
LOWEST_PRICE = 0.2
PRICE_OCTAVES = 11.6
# Distortion is 1 - MS-SSIM plus this much squared error: MS-SSIM alone lets strong edges and colours drift.
SQUARED_ERROR_WEIGHT = 3.0


@cache
def _windows(length: int) -> Tensor:
    """Gaussian windows as the rows of a matrix. Neighbours say much the same, so most are left out."""
    margin = min(5, length // 4)
    centres = torch.arange(margin, length - margin, 3 if length > 32 else 1)
    return torch.softmax(-((torch.arange(length) - centres[:, None]) ** 2) / (2 * 1.5**2), 1).where(
        (torch.arange(length) - centres[:, None]).abs() <= 5, 0
    )


def ms_ssim(a: Tensor, b: Tensor) -> Tensor:
    """Of each picture, with values from 0 to 1."""
    log_score = torch.zeros(())
    error = b - a
    for scale, weight in enumerate(SCALE_WEIGHTS):
        down, across = _windows(a.shape[2]), _windows(a.shape[3]).T
        b = a + error
        mean_a, mean_error, energy, error_energy = (
            down @ (plane @ across) for plane in (a, error, a * a + b * b, error * error)
        )
        squared_means = mean_a**2 + (mean_a + mean_error) ** 2
        term = 1 - (error_energy - mean_error**2) / (energy - squared_means + 0.03**2)
        if scale == len(SCALE_WEIGHTS) - 1:
            term = term * (1 - mean_error**2 / (squared_means + 0.01**2))
        log_score = log_score + weight * term.mean((2, 3)).clamp(min=1e-3).log()
        a, error = functional.avg_pool2d(a, 2), functional.avg_pool2d(error, 2)
    return log_score.exp().mean(1)


def rate_distortion(source: Tensor, decoded: Tensor, bits: Tensor, quality: Tensor) -> Tensor:
    """The log makes every quality, every cut and every kind of picture count about the same."""
    source, decoded = source / 255, decoded / 255
    distortion = (
        1 - ms_ssim(source, decoded) + SQUARED_ERROR_WEIGHT * (source - decoded).square().mean((1, 2, 3))
    )
    price = LOWEST_PRICE * torch.exp2(PRICE_OCTAVES * quality)
    return torch.log(bits / source[0, 0].numel() + price * distortion + 0.1 * price**0.45).mean()
