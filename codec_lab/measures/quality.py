"""How close a decoded picture is to its source. Both are 8-bit BGR, as `Picture.to_bgr` gives."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.picture import Pixels

Levels = NDArray[np.float32]

# What identical pictures score, in place of infinity.
BEST_DB = 60.0

# Wang, Simoncelli and Bovik, "Multi-scale structural similarity for image quality assessment", 2003.
SCALE_EXPONENTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)
_WINDOW_PX = 11
_WINDOW = cv2.getGaussianKernel(_WINDOW_PX, 1.5, cv2.CV_32F)
_LUMINANCE_FLOOR, _CONTRAST_FLOOR = (0.01 * 255) ** 2, (0.03 * 255) ** 2
# Taken off before squaring, which leaves single precision enough digits for the variances.
_MID_GREY = np.float32(128)


def psnr_db(source: Pixels, decoded: Pixels) -> float:
    return min(cv2.PSNR(source, decoded), BEST_DB)


def ms_ssim_db(source: Pixels, decoded: Pixels) -> float:
    """-10 log10(1 - MS-SSIM), so that equal steps look about equally large."""
    return -10 * math.log10(max(1 - ms_ssim(source, decoded), 10 ** (-BEST_DB / 10)))


def ms_ssim(source: Pixels, decoded: Pixels) -> float:
    """The mean over the colour channels. Under 176 pixels a side, only the scales that fit are used."""
    scale_count = min(len(SCALE_EXPONENTS), (min(source.shape[:2]) // _WINDOW_PX).bit_length())
    exponents = np.array(SCALE_EXPONENTS[:scale_count])
    exponents *= sum(SCALE_EXPONENTS) / exponents.sum()
    first, second = (np.subtract(picture, _MID_GREY, dtype=np.float32) for picture in (source, decoded))
    similarities = []
    for _ in range(scale_count - 1):
        similarities.append(_similarity(first, second, with_luminance=False))
        first, second = _halved(first), _halved(second)
    similarities.append(_similarity(first, second, with_luminance=True))
    return float((np.clip(similarities, 0, None) ** exponents[:, None]).prod(axis=0).mean())


def _similarity(first: Levels, second: Levels, with_luminance: bool) -> list[float]:
    """For each channel. In terms of the sum and the difference, SSIM needs four blurs rather than five."""
    (mean_sum, sum_variance), (mean_gap, gap_variance) = _moments(first + second), _moments(first - second)
    similarity = 1 - 2 * gap_variance / (sum_variance + gap_variance + 2 * _CONTRAST_FLOOR)
    if with_luminance:
        similarity *= 1 - 2 * mean_gap**2 / (
            (mean_sum + 2 * _MID_GREY) ** 2 + mean_gap**2 + 2 * _LUMINANCE_FLOOR
        )
    return list(cv2.mean(similarity)[:3])


def _moments(levels: Levels) -> tuple[Levels, Levels]:
    """Local mean and variance, wherever the whole window fits."""
    inside = slice(_WINDOW_PX // 2, -(_WINDOW_PX // 2))
    mean, mean_square = (
        np.asarray(cv2.sepFilter2D(power, -1, _WINDOW, _WINDOW), np.float32)[inside, inside]
        for power in (levels, levels * levels)
    )
    return mean, mean_square - mean * mean


def _halved(levels: Levels) -> Levels:
    height, width = levels.shape[0] // 2, levels.shape[1] // 2
    even = levels[: 2 * height, : 2 * width]
    return np.asarray(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA), np.float32)
