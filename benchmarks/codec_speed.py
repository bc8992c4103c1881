"""Milliseconds a frame for each part of the codec, by picture size.

    .venv/bin/python benchmarks/codec_speed.py CLIP [--quality 50] [--wall]

Each figure is the median over the clip's first frames. It is the processor time of all threads together, or
with `--wall` the time that passes. Run it under `taskset -c 0` to measure one core.
"""

import argparse
import time
from collections.abc import Callable
from itertools import islice
from statistics import median

from firstk.cli.process import tune_process

SIZES = ((320, 240), (640, 480), (1280, 720), (1920, 1080))
FRAMES = 40
HEADINGS = ("Size", "Intra: encode", "parse", "render", "Inter: encode", "parse", "render")


def times_ms(
    clip: str, size: tuple[int, int], quality: float, predict: bool, clock: Callable[[], float]
) -> list[float]:
    from edge_sender.sources import open_source
    from frame_codecs.interface import Quality
    from frame_codecs.registry import load_codec

    codec = load_codec()
    encoder, decoder, reference, rows = codec.encoder(), codec.decoder(), None, []
    for frame in islice(open_source(clip, size).frames(), FRAMES):
        began = clock()
        coded = encoder.encode(frame.picture, Quality(quality), reference)
        k = len(coded.channel_ends)
        if predict:
            coded.state_after(k)
        encoded = clock()
        state = decoder.parse(coded.data, k, size, reference if coded.predicted else None)
        parsed = clock()
        decoder.render(state)
        rows.append((encoded - began, parsed - encoded, clock() - parsed))
        reference = state if predict else None
    return [1000 * median(column) for column in zip(*rows, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip")
    parser.add_argument("--quality", type=float, default=50)
    parser.add_argument("--wall", action="store_true")
    given = parser.parse_args()
    tune_process()
    clock = time.perf_counter if given.wall else time.process_time
    print("|", " | ".join(HEADINGS), "|\n" + "|---" * len(HEADINGS) + "|")
    for size in SIZES:
        intra, inter = (
            times_ms(given.clip, size, given.quality, predict, clock) for predict in (False, True)
        )
        print("| {}×{} |".format(*size), *(f"{ms:.1f} |" for ms in (*intra, *inter)))


if __name__ == "__main__":
    main()
