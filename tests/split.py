"""Models to split, and split ones."""

import atexit
import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

import numpy as np
from onnx import helper
from typer.testing import CliRunner

from codec_lab.fcm.allowance import Allowance
from firstk.cli import app
from tests import needs
from tests.frame_codecs.vision.models import describe, save

# Of `tiny_classifier`, as a release wrote it.
GOLDEN_BUNDLE = Path(__file__).parent / "golden/fcm/v1-bundle"


@cache
def quick_bundle():
    """YOLOX-nano, fitted in a hurry: good enough to find people."""
    model, photos = needs.shared("data/models/yolox_nano.onnx"), needs.shared("data/photos/cid22")
    folder = Path(mkdtemp(prefix="firstk-split-"))
    atexit.register(shutil.rmtree, folder)
    # By rounds and not by the clock, so that a busy machine gives the same bundle.
    with patch.object(Allowance, "rounds", _a_few_rounds):
        result = run("split", model, "--calibrate", photos, "--out", folder / "yolox-split")
    assert result.exit_code == 0, result.output
    return folder / "yolox-split"


def _a_few_rounds(self, doing, until_share, most, least=1):
    return np.linspace(0, 1, max(least, most // 20), endpoint=False)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def tiny_classifier(path, head_seed=0, body_seed=0):
    """Random weights, a size left open, and a flattening that asks for shapes, as exporters write it."""
    body, head = np.random.default_rng(body_seed), np.random.default_rng(100 + head_seed)
    weights = {
        "first": body.normal(0, 0.3, (8, 3, 4, 4)),
        "second": body.normal(0, 0.15, (12, 8, 3, 3)),
        "third": head.normal(0, 0.15, (16, 12, 3, 3)),
        "votes": head.normal(0, 0.6, (16, 3)),
    }
    node = helper.make_node
    nodes = [
        node("Conv", ["picture", "first"], ["a"], strides=[4, 4]),
        node("Tanh", ["a"], ["early"]),
        node("Conv", ["early", "second"], ["b"], pads=[1] * 4),
        node("Tanh", ["b"], ["late"]),
        node("Conv", ["late", "third"], ["c"], strides=[2, 2]),
        node("GlobalAveragePool", ["c"], ["pooled"]),
        node("Shape", ["picture"], ["shape"]),
        node("Gather", ["shape", "zero"], ["batch"]),
        node("Concat", ["batch", "rest"], ["flat_shape"], axis=0),
        node("Reshape", ["pooled", "flat_shape"], ["flat"]),
        node("MatMul", ["flat", "votes"], ["scores"]),
    ]
    constants = {name: each.astype(np.float32) for name, each in weights.items()} | {
        "zero": [0],
        "rest": [-1],
    }
    save(path, nodes, ["scores"], constants, takes=("batch", 3, "height", "width"))
    takes = {"width": 32, "height": 32, "fit": "stretch", "scale": 1 / 128, "mean": 1}
    return describe(path, takes, kind="classes", labels=["a", "b", "c"], activation="softmax")
