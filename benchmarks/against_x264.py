"""Where does x264 need fewer bits? `firstk bench`'s BD-rates, against its slower and its PSNR settings too.

    .venv/bin/python benchmarks/against_x264.py CLIP...

The first 60 frames of each clip, at 320x240.
"""

import argparse

from codec_lab.measures.stock_codecs import stock_video
from edge_sender.sources import open_source
from firstk.bench.comparison import Comparison, read_footage, trials
from frame_codecs.h26x import H264
from frame_codecs.registry import load_codec

SIZE = (320, 240)
RIVALS = (
    stock_video("veryfast", H264),
    stock_video("medium", H264, {"preset": "medium"}),
    stock_video("medium, tuned for SSIM", H264, {"preset": "medium", "tune": "ssim,zerolatency"}),
    stock_video("medium, tuned for PSNR", H264, {"preset": "medium", "tune": "psnr,zerolatency"}),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", metavar="CLIP")
    codec = load_codec()
    for clip in parser.parse_args().clips:
        footage = read_footage(open_source(clip, SIZE), None, is_clip=True)
        comparison = Comparison.run(clip, footage, codec, trials(footage, codec, RIVALS))
        headings, rows = comparison.table()
        print(comparison.description())
        for cells in (headings, ["---"] * len(headings), *rows):
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
