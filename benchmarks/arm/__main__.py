"""The aarch64 instructions that encoding and parsing a 640×480 frame take, counted under qemu.

    make arm-count ARGS="CLIP [CLIP ...] [--frames 30] [--quality 50] [--crf 30]"

Each figure is the mean over a clip's frames after the first, which is a key frame and also warms Python up.
It includes the Python around the native core. A count says nothing certain about time on a real processor.
"""

import argparse
import os
import subprocess
import sys
from collections import defaultdict
from itertools import islice
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from edge_sender.sources import open_source
from frame_codecs.native import build
from tests.arm.emulated_python import PYTHON

HERE = Path(__file__).resolve().parent
SIZE, MAX_FPS = (640, 480), 15
TIME_LIMIT_S = 1800
COLUMNS = {
    "encode-neon": "Encode, NEON",
    "encode-plain": "Encode, plain C",
    "encode-x264": "x264 veryfast",
    "parse-neon": "Parse, NEON",
    "parse-plain": "Parse, plain C",
}


def save_frames(clip: Path, count: int, out: Path) -> None:
    """The clip is decoded and scaled here, because that is slow under emulation."""
    pictures = [frame.picture for frame in islice(open_source(clip, SIZE, MAX_FPS).frames(), count)]
    y, u, v = map(np.stack, zip(*(picture.planes for picture in pictures), strict=True))
    np.savez(out, y=y, u=u, v=v)


def means_of(output: str) -> tuple[dict[str, float], dict[str, float]]:
    """From the workload's output: instructions for each kind of work, and bytes for each encoder."""
    instructions, sizes_bytes = defaultdict(list), defaultdict(list)
    lines = (line.split() for line in output.splitlines())
    for kind, *values in lines:
        if kind == "work":
            (_, before), (_, after) = next(lines), next(lines)
            instructions[values[0]].append(int(after) - int(before))
        elif kind == "bytes":
            sizes_bytes[values[0]].append(int(values[1]))
    return (
        {name: fmean(counts[1:]) for name, counts in instructions.items()},
        {name: fmean(sizes[1:]) for name, sizes in sizes_bytes.items()},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--quality", default="50", help="for firstk")
    parser.add_argument("--crf", default="30", help="for x264")
    given = parser.parse_args()
    if given.frames < 2:
        parser.error("--frames must be at least 2")

    with TemporaryDirectory() as folder:
        plugin, frames = Path(folder, "counter.so"), Path(folder, "frames.npz")
        compiler = build.system_compiler() or build.zig_compiler()
        build.compile_and_link(
            compiler, [HERE / "instruction_counter.c"], plugin, ["-O2", "-fPIC"], ["-shared"]
        )
        print("Millions of instructions a frame.\n")
        print("| Clip |", " | ".join(COLUMNS.values()), "| Bytes a frame: firstk, x264 |")
        print("|---" * (len(COLUMNS) + 2) + "|")
        for clip in given.clips:
            save_frames(clip, given.frames, frames)
            done = subprocess.run(
                [PYTHON, HERE / "workload.py", frames, given.quality, given.crf],
                env=os.environ | {"QEMU_PLUGIN": str(plugin), "PYTHONHASHSEED": "0"},
                capture_output=True,
                text=True,
                timeout=TIME_LIMIT_S,
            )
            if done.returncode:
                sys.exit(f"the workload failed under qemu:\n{done.stderr}")
            instructions, sizes_bytes = means_of(done.stdout)
            cells = [f"{instructions[name] / 1e6:.1f}" for name in COLUMNS]
            sizes = f"{sizes_bytes['neon']:.0f}, {sizes_bytes['x264']:.0f}"
            print(f"| `{clip.stem}` |", " | ".join(cells), f"| {sizes} |", flush=True)


if __name__ == "__main__":
    main()
