"""`make mcu-check`: the example camera on emulated boards, its bytes compared and its costs counted.

Usage: python -m tests.mcu.check [PICTURES [CLIP]]
"""

import shutil
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from multiprocessing import get_context
from operator import attrgetter
from pathlib import Path
from statistics import median_low
from tempfile import TemporaryDirectory
from typing import NamedTuple

from edge_sender.sources import SCENE, SourceError
from frame_codecs.picture import Picture
from frame_codecs.progressive.layout import CHANNELS, REPEAT, q_index_for
from tests import needs
from tests.mcu.firmware import BOARDS, ROOMY_ARENA_BYTES, Target, Workshop
from tests.mcu.pictures import noise, pictures_of, squares
from tests.mcu.twins import Twins

SIZE, SWEEP_SIZE = (224, 224), (96, 64)
MOST_FLASH_BYTES, MOST_INSTRUCTIONS = 64_000, 25_000_000
# By whether it predicts.
MOST_RAM_BYTES = {False: 64_000, True: 160_000}
TYPICAL_LEVEL = q_index_for(50)
# Work peaks where a frame just fills the arena or the output buffer, which differs from picture to picture.
LEVELS_APART = 20
LEVELS = (*range(TYPICAL_LEVEL, 255, LEVELS_APART), 255)
TARGETS = [
    *(Target(cpu, predicts) for predicts in (False, True) for cpu in BOARDS),
    Target("cortex-m7", plain=True),
]
_LEGEND = """\
RAM has the stack, the input strip and the output buffer. Typical is the median frame at quality 50, and
worst the most that any took. Whole is the frames at quality 50 that gave up no channel for want of RAM.
An emulator tells nothing of time or energy.
"""
_ROW = "{:<23}{:>9}{:>9}{:>15}{:>13}{:>8}  {}"


class Run(NamedTuple):
    instructions: int
    level: int
    picture: Picture
    is_whole: bool


class Figures(NamedTuple):
    ram_bytes: int
    flash_bytes: int
    typical_instructions: int
    most_instructions: int
    whole_percent: int

    def misses(self, target):
        has_work_limit = not (target.predicts or target.plain)
        over = {
            "RAM": self.ram_bytes > MOST_RAM_BYTES[target.predicts],
            "flash": self.flash_bytes > MOST_FLASH_BYTES,
            "instructions": has_work_limit and self.most_instructions > MOST_INSTRUCTIONS,
        }
        return [name for name, is_over in over.items() if is_over]


def hard_pictures():
    return [
        noise(SIZE),
        noise(SIZE, values=range(126, 130)),
        noise(SIZE, values=(0, 255)),
        squares(SIZE, 3),
    ]


def runs_of(twins, pictures, levels):
    """Each frame is offered the one before to predict from, if the firmware can."""
    last = twins.code(pictures[0], levels[0], keep=True)
    for level in levels:
        for picture in pictures:
            answer = twins.follow(picture, last, level)
            last = last if answer.data == REPEAT else answer
            yield Run(twins.cost.instructions, level, picture, answer.most_channels == CHANNELS)


def compare_at_every_level(workshop, target, source):
    """With memory to spare, so that every frame is whole."""
    photos = cycle(pictures_of(source, SWEEP_SIZE, 24))
    with Twins(workshop.build(target, SWEEP_SIZE, ROOMY_ARENA_BYTES)) as twins:
        for level in range(256):
            before = twins.code(next(photos), level, keep=True)
            answers = [before, twins.follow(noise(SWEEP_SIZE, level), before, level)]
            assert all(answer.most_channels == CHANNELS for answer in answers)
    return len(twins.frames)


def measure(workshop, target, source):
    firmware, pictures = workshop.build(target), pictures_of(source, SIZE, 24)
    with Twins(firmware) as twins:
        real = [*runs_of(twins, pictures, LEVELS)]
        worst = max(*real, *runs_of(twins, hard_pictures(), LEVELS), key=attrgetter("instructions"))
        near = range(max(worst.level - LEVELS_APART, 0), min(worst.level + LEVELS_APART, 256), 2)
        most = max(run.instructions for run in (worst, *runs_of(twins, [worst.picture], near)))
    flash_bytes, ram_bytes = firmware.flash_and_ram_bytes()
    typical = [run for run in real if run.level == TYPICAL_LEVEL]
    median = median_low(run.instructions for run in typical)
    whole_percent = round(100 * sum(run.is_whole for run in typical) / len(typical))
    figures = Figures(ram_bytes + twins.cost.stack_bytes, flash_bytes, median, most, whole_percent)
    return figures, len(twins.frames)


def examine(target, source):
    with TemporaryDirectory() as folder:
        workshop = Workshop(Path(folder))
        figures, frame_count = measure(workshop, target, source)
        return figures, frame_count + compare_at_every_level(workshop, target, source)


def shared_or_scene(relative):
    path = needs.SHARED / relative
    return path if path.exists() else SCENE


def check(pictures=None, clip=None):
    pictures = pictures or shared_or_scene("data/kodak")
    clip = clip or shared_or_scene("data/clips/foreman.mp4")
    print(f"{SIZE[0]}x{SIZE[1]}: {Path(pictures).name} alone, {Path(clip).name} predicted, and noise.")
    print(_LEGEND)
    print(_ROW.format("", "RAM", "Flash", "Instructions", "", "Whole", "Bytes equal"))
    print(_ROW.format("", "bytes", "bytes", "typical", "worst", "%", "to Python's"))
    misses, sources = [], [clip if target.predicts else pictures for target in TARGETS]
    # Each spends half of its time waiting for its emulator.
    with ProcessPoolExecutor(len(TARGETS), get_context("spawn")) as pool:
        for target, (figures, frame_count) in zip(TARGETS, pool.map(examine, TARGETS, sources), strict=True):
            numbers = (f"{number:,}" for number in figures)
            print(_ROW.format(str(target), *numbers, f"in all {frame_count} frames"), flush=True)
            misses += [f"{target} is over its limit of {name}" for name in figures.misses(target)]
    return "\n".join(misses) or 0


def main():
    if not all(map(shutil.which, ("arm-none-eabi-gcc", "qemu-system-arm"))):
        return "install the packages gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm first"
    try:
        return check(*sys.argv[1:3])
    except SourceError as error:
        return str(error)


if __name__ == "__main__":
    sys.exit(main())
