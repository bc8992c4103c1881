"""Made-up video that uses every tool of the bitstream."""

import cv2
import numpy as np

from frame_codecs.picture import Picture
from tests.frame_codecs.pictures import landscape, with_noise


def eventful_clip(size, seed=0):
    """A noisy still scene that someone crosses, then a change of exposure, a pan, and a cut."""
    rng, (width, height) = np.random.default_rng(seed), size
    wide = landscape(width + 40, height + 40, seed)
    for index in range(12):
        pan = max(index - 6, 0)
        bgr = cv2.warpAffine(wide, np.array([[1, 0, -4.25 * pan], [0, 1, -1.5 * pan]]), size)
        walker = bgr[height // 3 : height // 3 + 24, 3 * index :][:, :12]
        walker[:] = 255 * (np.indices(walker.shape[:2]).sum(0) // 3 % 2)[..., None]
        bgr = landscape(width, height, seed + 1) if index == 11 else bgr * (0.8 if index >= 5 else 1)
        yield Picture.from_bgr(with_noise(bgr, 1.5, rng))


def coded_clip(codec, pictures, target, cuts=(12,)):
    """Each frame, the k that it is cut to, and the encoder's state after that."""
    encoder, state = codec.encoder(), None
    for index, picture in enumerate(pictures):
        frame = encoder.encode(picture, target, state)
        k = min(cuts[index % len(cuts)], len(frame.channel_ends))
        state = frame.state_after(k)
        yield frame, k, state
