"""CPU milliseconds a frame for each half of the codec, by picture size, alone and predicted.

    .venv/bin/python benchmarks/codec_speed.py CLIP [--quality 50]

One thread. Each figure is the median over the clip's first frames.
"""

import argparse
import time
from itertools import islice
from statistics import median

from firstk.cli.process import tune_process

SIZES = ((320, 240), (640, 480), (1280, 720), (1920, 1080))
FRAMES = 24


def times_ms(clip: str, size: tuple[int, int], quality: float, predict: bool) -> list[float]:
    from edge_sender.sources import open_source
    from frame_codecs.interface import Quality
    from frame_codecs.registry import load_codec

    codec = load_codec()
    encoder, decoder, reference, rows = codec.encoder(), codec.decoder(), None, []
    for frame in islice(open_source(clip, size).frames(), FRAMES):
        began = time.thread_time()
        coded = encoder.encode(frame.picture, Quality(quality), reference)
        encoded = time.thread_time()
        state = decoder.parse(
            coded.data, len(coded.channel_ends), size, reference if coded.predicted else None
        )
        parsed = time.thread_time()
        decoder.render(state)
        rows.append((encoded - began, parsed - encoded, time.thread_time() - parsed))
        reference = state if predict else None
    return [1000 * median(column) for column in zip(*rows, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip")
    parser.add_argument("--quality", type=float, default=50)
    given = parser.parse_args()
    tune_process()
    print("| Size | Encode alone | Parse alone | Encode predicted | Parse predicted | Render |")
    print("|---|---|---|---|---|---|")
    for size in SIZES:
        alone, predicted = (times_ms(given.clip, size, given.quality, predict) for predict in (False, True))
        print("| {}×{} |".format(*size), *(f"{ms:.1f} |" for ms in (*alone[:2], *predicted)))


if __name__ == "__main__":
    main()
