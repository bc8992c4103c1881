"""Builds the native core's test programs, and runs the long checks.

python -m tests.frame_codecs.native.programs fuzz [MINUTES]     libFuzzer, under the sanitizers
python -m tests.frame_codecs.native.programs kernels            each kernel's time against plain C
"""

import subprocess
import sys
from pathlib import Path

from frame_codecs.interface import CodecOptions, Quality
from frame_codecs.native import build
from frame_codecs.progressive.bundle import SHIPPED, Model
from frame_codecs.registry import load_codec
from tests.frame_codecs.progressive.clips import coded_clip, eventful_clip
from tests.mcu.firmware import SANITIZERS

HERE = Path(__file__).parent
KERNELS = [path for path in build.sources() if path.parent.name == "kernels" or path.name == "layout.c"]
CORE = [path for path in build.sources() if path.parent.name != "python"]
SANITIZED = [*SANITIZERS, "-fsanitize=float-cast-overflow"]
# Tracing comparisons is very slow in the kernels, and cannot see through a range coder anyway.
FUZZER = ["-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp"]
INTER_FLAG = 0x80


def program(compiler, sources, out, flags=()):
    build.compile_and_link([compiler], sources, out, [*build.FLAGS, *build.WARNINGS, "-Werror", *flags])
    return out


def write_fuzz_inputs(folder):
    """Writes the model, and streams in the form that fuzz_target.c reads. Returns the streams' folder."""
    Model(SHIPPED).native_numbers().tofile(folder / "model.bin")
    (seeds := folder / "corpus").mkdir(parents=True, exist_ok=True)
    for size, quality, lean in [
        ((16, 16), 100, False),
        ((70, 51), 70, False),
        ((41, 90), 40, True),
        ((140, 40), 20, False),
    ]:
        pictures = list(eventful_clip(size))
        for first in (0, 4, 6):
            codec, stream = (
                load_codec(options=CodecOptions(lean=lean)),
                bytes([size[0] - 16, size[1] - 16, 0]),
            )
            for frame, k, _ in coded_clip(codec, pictures[first : first + 4], Quality(quality)):
                stream += (
                    bytes([k | INTER_FLAG * frame.predicted])
                    + len(frame.data).to_bytes(2, "little")
                    + frame.data
                )
            (seeds / f"{size[0]}x{size[1]}-{first}").write_bytes(stream)
    return seeds


def main(command, minutes="10"):
    """Works in `build/`, which keeps the fuzzer's corpus from run to run."""
    (folder := Path("build", command).resolve()).mkdir(parents=True, exist_ok=True)
    if command == "kernels":
        run = [program("cc", [*KERNELS, HERE / "check_kernels.c"], folder / "check"), "200", "time"]
    else:
        fuzzer = program("clang", [*CORE, HERE / "fuzz_target.c"], folder / "fuzz", [*SANITIZED, *FUZZER])
        run = [
            fuzzer,
            write_fuzz_inputs(folder),
            f"-max_total_time={round(60 * float(minutes))}",
            "-timeout=20",
        ]
    sys.exit(subprocess.run(run, cwd=folder).returncode)


if __name__ == "__main__":
    main(*sys.argv[1:])
