"""VCM files from released versions, which every later one must decode. Add to them; never remake one.

Each holds a still with a grid, then a clip with dropped frames, all scaled and truncated. Beside NAME.fk are
NAME.png, every second picture side by side, and NAME.sha256, the digest of every inner state.
"""

import hashlib
from pathlib import Path

import cv2
import numpy as np
import pytest

import firstk
from firstk.files.decoding import codec_of, develop_frames, open_fk


def inner_digest(path):
    def exact(state):
        if state.layout.inner == "progressive":
            return state.inner.latent.astype("<i2").tobytes()
        return b"".join(plane.tobytes() for plane in state.inner.picture.planes)

    with open_fk(path) as reader:
        frames = develop_frames(reader, codec_of(reader).decoder(), 12, exact)
        return hashlib.sha256(b"".join(data for data, _ in frames)).hexdigest()


def strip(path):
    return np.hstack([frame.bgr for frame in firstk.decode(path)][1::2])


@pytest.mark.parametrize("name", ["v1-h265", "v1-h264", "v1-progressive"])
def test_it_decodes_as_it_did(name):
    path = Path(__file__).with_name(f"{name}.fk")

    assert inner_digest(path) == path.with_suffix(".sha256").read_text().strip()
    # Scaling and optical flow are in floating point, and no later frame leans on them.
    assert cv2.PSNR(strip(path), cv2.imread(path.with_suffix(".png"))) > 40
