import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import firstk
from tests.media import card

MANUAL = Path(__file__).parents[3] / "docs" / "files.md"


def test_the_example_in_the_manual_prints_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example, printed = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", MANUAL.read_text(), re.S
    ).groups()
    exec(example, {})
    assert capsys.readouterr().out == printed


def test_importing_the_package_or_the_command_loads_nothing_heavy():
    probe = "import sys, firstk, firstk.cli; print(*{'numpy', 'cv2', 'av'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == ""


def test_timed_and_bare_frames_mix_and_any_array_layout_will_do(tmp_path):
    frames = [
        firstk.Frame(card(), 1_700_000_000.5),
        card()[::-1, :, ::-1],
        firstk.Frame(card(), 1_700_000_009),
    ]
    assert isinstance(firstk.encode(frames, tmp_path / "a.fk", fps=4), firstk.Summary)
    assert [frame.time_s - 1_700_000_000 for frame in firstk.decode(tmp_path / "a.fk")] == [0.5, 0.75, 9]


def test_a_still_scene_comes_to_cost_a_few_bytes_a_frame(tmp_path):
    short, long = (firstk.encode([card()] * count, tmp_path / "a.fk").bytes for count in (30, 60))
    assert (long - short) / 30 < 10


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ([], "no frames"),
        ([card()[..., 0]], "not a picture"),
        ([card().astype(np.float32)], "not a picture"),
        ([card(8, 8)], "8x8"),
        ([firstk.Frame(card(), 2), firstk.Frame(card(), 1)], "never fall"),
    ],
)
def test_bad_frames_are_refused_and_leave_no_file(tmp_path, frames, words):
    with pytest.raises(firstk.Error, match=words):
        firstk.encode(frames, tmp_path / "a.fk")
    assert not list(tmp_path.iterdir())


def test_the_callers_own_errors_pass_through(tmp_path):
    with pytest.raises(FileNotFoundError):
        firstk.encode((np.load(tmp_path / name) for name in ["missing.npy"]), tmp_path / "a.fk")


def test_a_cut_file_gives_its_frames_and_then_raises(tmp_path):
    path = tmp_path / "a.fk"
    firstk.encode([card()], path)
    path.write_bytes(path.read_bytes()[:-1])
    frames = firstk.decode(path)
    assert next(frames).bgr.shape == card().shape
    with pytest.raises(firstk.Error, match="cut short after 1 frame"):
        next(frames)
