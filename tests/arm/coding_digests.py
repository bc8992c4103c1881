"""Prints, as JSON, digests of the bytes that the installed encoder makes of some frames in several modes.

Usage: python coding_digests.py PLANES.npz
"""

import hashlib
import json
import sys

import numpy as np

from frame_codecs.interface import Budget, CodecOptions, Effort, Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec

# The codec's options, the target, and whether frames are predicted.
MODES = {
    "intra": (CodecOptions(), Quality(50), False),
    "quality 20": (CodecOptions(), Quality(20), True),
    "quality 80": (CodecOptions(), Quality(80), True),
    "lean": (CodecOptions(lean=True), Quality(50), True),
    **{f"budget, {effort.name} effort": (CodecOptions(), Budget(1500, effort), True) for effort in Effort},
}


def digest_of(
    pictures: list[Picture], options: CodecOptions, target: Quality | Budget, predicts: bool
) -> str:
    encoder, reference, digest = load_codec("progressive", options).encoder(), None, hashlib.sha256()
    for picture in pictures:
        frame = encoder.encode(picture, target, reference)
        digest.update(frame.data)
        reference = frame.state_after(len(frame.channel_ends)) if predicts else None
    return digest.hexdigest()


if __name__ == "__main__":
    with np.load(sys.argv[1]) as planes:
        pictures = [Picture(*each) for each in zip(planes["y"], planes["u"], planes["v"], strict=True)]
    print(json.dumps({name: digest_of(pictures, *mode) for name, mode in MODES.items()}))
