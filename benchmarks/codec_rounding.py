"""What does going to integers cost, and does every channel help? Needs the `train` extra.

    .venv/bin/python benchmarks/codec_rounding.py FOLDER

Pictures are scaled to 256x256. The floating-point model is given every advantage: unrounded YUV, no
header, and ideal code lengths.
"""

import argparse

import numpy as np
import torch

from codec_lab.measures.curves import Point, bd_rate_percent, measure
from codec_lab.measures.stock_codecs import JPEG, Footage
from codec_lab.progressive.export import read_weights
from edge_sender.sources import open_source
from frame_codecs.interface import Quality
from frame_codecs.picture import Picture, Pixels
from frame_codecs.progressive.bundle import SHIPPED
from frame_codecs.progressive.layout import CHANNELS
from frame_codecs.registry import load_codec

SIZE = (256, 256)
QUALITIES = range(0, 101, 10)
SPAN_DB = (10.0, 18.0)


def float_point(source: list[Pixels], quality: int) -> Point:
    batch = torch.from_numpy(np.stack(source)).permute(0, 3, 1, 2).float().contiguous()
    with torch.no_grad():
        decoded, bits = read_weights(SHIPPED)(
            batch, torch.full([len(source)], quality / 100), torch.full([len(source)], CHANNELS)
        )
    pictures = decoded.round().clamp(0, 255).byte().permute(0, 2, 3, 1).contiguous().numpy()
    return measure(source, list(pictures), round(bits.sum().item() / 8))


def integer_points(source: list[Pixels], quality: int) -> list[Point]:
    """One for each k, up to the most that any picture has."""
    codec = load_codec()
    encoder, decoder = codec.encoder(), codec.decoder()
    frames = [encoder.encode(Picture.from_bgr(bgr), Quality(quality)) for bgr in source]
    points = []
    for k in range(1, 1 + max(len(frame.channel_ends) for frame in frames)):
        cuts = [frame.first(min(k, len(frame.channel_ends))) for frame in frames]
        decoded = [decoder.render(decoder.parse(cut, k, SIZE)).to_bgr() for cut in cuts]
        points.append(measure(source, decoded, sum(map(len, cuts))))
    return points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder")
    source = [frame.picture.to_bgr() for frame in open_source(parser.parse_args().folder, SIZE).frames()]

    integer = []
    for quality in QUALITIES:
        points = integer_points(source, quality)
        scores = [point.ms_ssim_db for point in points]
        print(
            f"quality {quality:3}: least gain {min(np.diff(scores)):+.3f} dB; by k:",
            *(f"{s:.1f}" for s in scores),
        )
        integer.append(points[-1])
    jpeg = [JPEG.point(Footage(source, is_clip=False, fps=1), quality) for quality in JPEG.settings]
    for name, curve in (
        ("integer", integer),
        ("float", [float_point(source, quality) for quality in QUALITIES]),
    ):
        print(f"{name}: {bd_rate_percent(jpeg, curve, 'ms_ssim_db', SPAN_DB):+.1f}% against JPEG")


if __name__ == "__main__":
    main()
