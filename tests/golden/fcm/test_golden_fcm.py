"""A bundle and files from a released version, which every later one must read. Never remake one.

Beside NAME.fk is NAME.jsonl: what `firstk detect --min-score 0 --json` printed for it.
"""

import json
from pathlib import Path

import pytest

from tests.split import GOLDEN_BUNDLE, run


def scores(lines):
    frames = map(json.loads, lines.splitlines())
    return {
        (frame["frame"], each["label"]): each["score"] for frame in frames for each in frame["detections"]
    }


@pytest.mark.parametrize("name", ["v1-range", "v1-h265", "v1-h264"])
def test_it_says_what_it_did(name):
    path = Path(__file__).with_name(f"{name}.fk")

    printed = run("detect", path, "--model", GOLDEN_BUNDLE, "--min-score", 0, "--json").stdout

    assert scores(printed) == pytest.approx(scores(path.with_suffix(".jsonl").read_text()), abs=2e-3)
