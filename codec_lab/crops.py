"""Training batches: random crops of pictures, some made to look like a poor camera's."""

from collections.abc import Sequence

import cv2
import numpy as np

from frame_codecs.picture import Pixels

CROP_PX = 128
# Shrinking packs in the detail that small video frames have; enlarging gives the softness of large ones.
ZOOM_RANGE = (0.42, 1.25)
GREY_SHARE, DARK_SHARE, NOISY_SHARE = 0.04, 0.06, 0.08


def random_crop(picture: Pixels, rng: np.random.Generator) -> Pixels:
    zooms = np.exp(rng.uniform(*np.log(ZOOM_RANGE)) + rng.uniform(-0.15, 0.15, 2))
    height, width = np.minimum(CROP_PX / zooms, picture.shape[:2]).astype(int)
    top, left = rng.integers(picture.shape[0] - height + 1), rng.integers(picture.shape[1] - width + 1)
    method = cv2.INTER_AREA if min(height, width) >= CROP_PX else cv2.INTER_CUBIC
    crop = cv2.resize(
        picture[top : top + height, left : left + width], (CROP_PX, CROP_PX), interpolation=method
    )
    if rng.random() < 0.5:
        crop = crop[:, ::-1]
    if rng.random() < GREY_SHARE:
        crop = crop.mean(2, keepdims=True).repeat(3, 2)
    if rng.random() < DARK_SHARE:
        crop = crop * rng.uniform(0.15, 0.6)
    if rng.random() < NOISY_SHARE:
        crop = crop + rng.normal(0, rng.uniform(1, 5), (CROP_PX, CROP_PX, 1))
    return crop.clip(0, 255).astype(np.uint8)


def random_batch(pictures: Sequence[Pixels], count: int, rng: np.random.Generator) -> Pixels:
    """BGR, shaped (count, 3, height, width)."""
    crops = [random_crop(pictures[index], rng) for index in rng.integers(len(pictures), size=count)]
    return np.ascontiguousarray(np.stack(crops).transpose(0, 3, 1, 2))
