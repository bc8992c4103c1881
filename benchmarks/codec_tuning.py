"""What does a model from `firstk train` gain over the shipped one, on footage that it has not seen?

.venv/bin/python benchmarks/codec_tuning.py BUNDLE CLIP [--size 384x288] [--frames 60]
"""

import argparse
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import firstk
from codec_lab.measures.curves import Point, bd_rate_percent, measure, shared_span
from edge_sender.sources import open_source
from firstk.cli.options import Size
from frame_codecs.picture import Pixels

QUALITIES = (20, 35, 50, 65, 80)
SCORE_EVERY = 6


def curve(source: list[Pixels], model: Path | None, intra: bool) -> list[Point]:
    points = []
    with TemporaryDirectory() as folder:
        path = Path(folder, "clip.fk")
        for quality in QUALITIES:
            firstk.encode(source, path, quality=quality, intra=intra, model=model)
            decoded = [frame.bgr for frame in firstk.decode(path, model=model)]
            points.append(measure(source, decoded, path.stat().st_size, SCORE_EVERY))
    return points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("clip")
    parser.add_argument("--size", type=Size.parse)
    parser.add_argument("--frames", type=int, default=60)
    given = parser.parse_args()
    source = [
        frame.picture.to_bgr() for frame in islice(open_source(given.clip, given.size).frames(), given.frames)
    ]
    for name, intra in (("alone", True), ("predicted", False)):
        shipped, tuned = (curve(source, model, intra) for model in (None, given.bundle))
        span = shared_span((shipped, tuned), "ms_ssim_db", (10, 22))
        assert span, "the two models share no range of quality"
        change = bd_rate_percent(shipped, tuned, "ms_ssim_db", span)
        print(f"{name}: {change:+.1f}% bits at equal MS-SSIM, over {span[0]:.1f} to {span[1]:.1f} dB")


if __name__ == "__main__":
    main()
