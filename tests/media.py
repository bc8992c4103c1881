"""Pictures and videos for tests, and the command run in this process."""

import subprocess

import numpy as np
from typer.testing import CliRunner

from firstk.cli import app
from tests import needs

# Red, green, blue and a skin tone, in BGR: a wrong matrix, range or turn moves at least one of them.
QUARTERS = np.array([[(30, 30, 220), (40, 200, 30)], [(210, 40, 20), (130, 170, 230)]], np.uint8)


def card(width=64, height=48):
    """Four flat quarters."""
    return QUARTERS[(2 * np.arange(height) // height)[:, None], 2 * np.arange(width) // width]


def quarters_of(bgr):
    height, width = bgr.shape[:2]
    return bgr[np.ix_([height // 4, 3 * height // 4], [width // 4, 3 * width // 4])].astype(int)


def texture(width, height, shift_px=0):
    """Detail at every scale, which slides left as the shift grows."""
    y, x = np.mgrid[:height, shift_px : width + shift_px]
    waves = [np.sin(x / 9 + hue) * np.cos(y / 7) + 0.4 * np.sin(x * y / 300 + x / 2) for hue in range(3)]
    return (128 + 70 * np.dstack(waves)).astype(np.uint8)


def ffmpeg(*arguments):
    subprocess.run([needs.tool("ffmpeg"), "-v", "error", "-y", *map(str, arguments)], check=True)


def make_video(path, seconds=1, fps=10, size="64x48", options=""):
    ffmpeg("-f", "lavfi", "-i", f"testsrc2=s={size}:r={fps}:d={seconds}", *options.split(), path)
    return path


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def succeed(*arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def refusal(*arguments):
    """The one line that a failing command prints."""
    result = run(*arguments)
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    return line
