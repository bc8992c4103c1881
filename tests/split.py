"""YOLOX-nano, split and fitted in a hurry: good enough to find plain objects."""

import atexit
import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

from typer.testing import CliRunner

from firstk.cli import app
from tests import needs


@cache
def quick_bundle():
    model, clip = needs.shared("data/models/yolox_nano.onnx"), needs.shared("data/clips/indoor_people.mp4")
    folder = Path(mkdtemp(prefix="firstk-split-"))
    atexit.register(shutil.rmtree, folder)
    arguments = ["split", model, "--calibrate", clip, "--out", folder / "yolox-split", "--minutes", 0.2]
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return folder / "yolox-split"
