"""The part of `make arm-count` that runs under qemu: it codes frames, and marks the work to be counted.

Usage: python workload.py PLANES.npz QUALITY CRF
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from firstk.cli.process import tune_process

tune_process()

import numpy as np  # noqa: E402

from frame_codecs.h26x import H264, VideoEncoder  # noqa: E402
from frame_codecs.interface import Quality  # noqa: E402
from frame_codecs.native import core  # noqa: E402
from frame_codecs.picture import Picture  # noqa: E402
from frame_codecs.registry import load_codec  # noqa: E402


@contextmanager
def counted(name: str) -> Iterator[None]:
    """Prints the name. The plugin then prints its count before and after the work, at each getppid()."""
    print("work", name, flush=True)
    os.getppid()
    yield
    os.getppid()


def run_firstk(pictures: list[Picture], kernels: str, quality: float) -> None:
    if core.use_kernels(kernels.encode()) != kernels.encode():
        sys.exit(f"the native core has no {kernels} kernels")
    codec = load_codec()
    encoder, decoder = codec.encoder(), codec.decoder()
    reference = parsed = None
    for picture in pictures:
        with counted(f"encode-{kernels}"):
            frame = encoder.encode(picture, Quality(quality), reference)
            k = len(frame.channel_ends)
            reference = frame.state_after(k)
        with counted(f"parse-{kernels}"):
            parsed = decoder.parse(frame.data, k, picture.size, parsed if frame.predicted else None)
        print("bytes", kernels, len(frame.data), flush=True)


def run_x264(pictures: list[Picture], crf: str) -> None:
    encoder = VideoEncoder(H264, pictures[0].size, {"preset": "veryfast", "crf": crf})
    for picture in pictures:
        samples = np.concatenate([plane.ravel() for plane in picture.planes]).reshape(-1, picture.size[0])
        with counted("encode-x264"):
            data = encoder.encode_samples(samples)
        print("bytes x264", len(data), flush=True)


def main() -> None:
    path, quality, crf = sys.argv[1:]
    with np.load(path) as planes:
        pictures = [Picture(*each) for each in zip(planes["y"], planes["u"], planes["v"], strict=True)]
    for kernels in ("neon", "plain"):
        run_firstk(pictures, kernels, float(quality))
    run_x264(pictures, crf)


if __name__ == "__main__":
    main()
