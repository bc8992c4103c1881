"""Made-up pictures with the statistics of real ones, and ways to compare and stream them."""

import cv2
import numpy as np

from frame_codecs.picture import Picture


def landscape(width, height, seed=0):
    """BGR, with detail at every scale and some hard edges."""
    rng = np.random.default_rng(seed)
    levels = np.full((height, width, 3), 128.0)
    for cell_px in (2, 4, 8, 16, 32, 64):
        shape = (height // cell_px + 2, width // cell_px + 2)
        coarse = rng.normal(0, 1, (*shape, 1)) + rng.normal(0, cell_px / 100, (*shape, 3))
        levels += 4 * cell_px**0.4 * cv2.resize(coarse, (width, height), interpolation=cv2.INTER_CUBIC)
    for x, y in rng.integers(0, (width, height), (6, 2)):
        levels[y : y + height // 5, x : x + width // 6] += rng.normal(0, 35)
    return levels.clip(16, 240).astype(np.uint8)


def with_noise(bgr, sigma, rng):
    return (bgr + rng.normal(0, sigma, (*bgr.shape[:2], 1))).clip(0, 255).astype(np.uint8)


def psnr_db(bgr, picture):
    return cv2.PSNR(bgr, picture.to_bgr())


class Stream:
    """Both ends of a perfect link, checked against each other at every frame."""

    def __init__(self, codec):
        self.encoder, self.decoder = codec.encoder(), codec.decoder()
        self.state = None

    def send(self, bgr, target, k=12):
        picture = Picture.from_bgr(bgr)
        frame = self.encoder.encode(picture, target, self.state)
        k = min(k, len(frame.channel_ends))
        self.state = self.decoder.parse(
            frame.first(k), k, picture.size, self.state if frame.predicted else None
        )
        assert np.array_equal(self.state.latent, frame.state_after(k).latent)
        return frame

    @property
    def shown(self):
        return self.decoder.render(self.state)
