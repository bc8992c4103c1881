"""Draws the scene."""

import cv2
import numpy as np

from frame_codecs.picture import Picture


class Valley:
    def __init__(self, width: int, height: int) -> None:
        blobs = np.random.default_rng(0).integers(0, 255, (12, 20, 3), np.uint8)
        self._backdrop = cv2.resize(blobs, (width, height), interpolation=cv2.INTER_CUBIC)

    def draw(self, time_s: float) -> Picture:
        return Picture.from_bgr(np.roll(self._backdrop, round(20 * time_s), axis=1).astype(np.uint8))
