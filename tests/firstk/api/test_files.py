import subprocess
import sys

import cv2
import numpy as np
import pytest

import firstk
from tests.frame_codecs.vision.models import lamp_finder
from tests.media import card, succeed, texture


def test_coding_files_loads_no_network_code():
    probe = "import sys; from firstk import encode, Summary; print(*{'aiohttp', 'aiortc'} & set(sys.modules))"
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


def test_the_codec_options_are_those_of_the_command(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), picture := texture(96, 64))
    model = lamp_finder(tmp_path / "lamps.onnx")
    flags = ["--codec", "vcm", "--model", model, "--inner", "progressive", "--without", "temporal"]
    succeed("encode", tmp_path / "a.png", tmp_path / "command.fk", *flags, "--tool", "margin=20")
    keywords = {"inner": "progressive", "without": "temporal", "tools": {"margin": 20}}
    firstk.encode([picture], tmp_path / "api.fk", codec="vcm", model=model, **keywords)
    assert (tmp_path / "api.fk").read_bytes() == (tmp_path / "command.fk").read_bytes()
    with pytest.raises(firstk.Error, match="no use for `inner`; leave it out, or give another `codec`"):
        firstk.encode([picture], tmp_path / "api.fk", inner="h264")
