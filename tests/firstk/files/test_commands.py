"""`firstk encode`, `decode` and `info`, as a user runs them."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import av
import cv2
import numpy as np
import pytest

import firstk
from codec_lab.measures.quality import psnr_db
from edge_sender.sources import open_source
from tests.media import QUARTERS, card, make_video, quarters_of, refusal, run, succeed, texture


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder_of(path, pictures):
    path.mkdir()
    for index, picture in enumerate(pictures):
        cv2.imwrite(path / f"{index}.png", picture)
    return path


def pictures_in(path):
    return [frame.picture.to_bgr() for frame in open_source(path).frames()]


@pytest.fixture
def clip(tmp_path):
    folder_of(tmp_path / "in", [texture(96, 64, shift) for shift in range(6)])
    succeed("encode", "in", "clip.fk", "--quality", 80)
    return tmp_path / "clip.fk"


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("size", "codec", "tolerance"),
    [
        ((16, 16), "progressive", 30),
        ((33, 71), "progressive", 30),
        ((1920, 1080), "mjpeg", 4),
        ((65, 47), "mjpeg", 4),
    ],
)
def test_every_output_has_the_size_and_colours_of_the_source(size, codec, tolerance):
    cv2.imwrite("card.png", card(*size))
    succeed("encode", "card.png", "card.fk", "--quality", 100, "--codec", codec)
    for out in ("deep/folder/", "out.png", "out.y4m", "out.mp4"):
        succeed("decode", "card.fk", out)
        (picture,) = pictures_in(out)
        assert picture.shape == card(*size).shape
        assert quarters_of(picture) == pytest.approx(QUARTERS, abs=tolerance)


def test_info_and_what_the_options_save(clip):
    facts = json.loads(succeed("info", clip, "--json"))
    expected = {"frames": 6, "width": 96, "height": 64, "codec": "progressive", "bytes": clip.stat().st_size}
    assert facts.items() >= (expected | {"predicted_frames": 5, "fps": 10, "ending": "whole"}).items()

    def after(*options):
        succeed("encode", "in", "other.fk", "--quality", 80, *options)
        return json.loads(succeed("info", "other.fk", "--json"))

    alone, cut = after("--intra"), after("--intra", "--channels", 2)
    assert alone["predicted_frames"] == 0
    assert max(facts["bytes"], cut["bytes"]) < alone["bytes"]
    assert cut["mean_k"] == 2
    assert after("--codec", "mjpeg")["codec"] == "mjpeg"
    assert after("--size", "48x32", "--fps", 4, "--duration", 1).items() >= {"width": 48, "frames": 4}.items()


def test_mp4_keeps_real_timing_and_tags_its_colours(tmp_path):
    make_video(tmp_path / "uneven.mkv", 0.4, options="-vf setpts=N*N -vsync passthrough")
    succeed("encode", "uneven.mkv", "clip.fk")
    succeed("decode", "clip.fk", "out.mp4")
    with av.open("out.mp4") as mp4:
        frames = list(mp4.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx([0, 0.1, 0.4, 0.9])
    assert (frames[0].colorspace, frames[0].color_range) == (6, 1)


def test_mp4_takes_frames_at_one_instant_and_days_apart():
    firstk.encode([firstk.Frame(card(), time_s) for time_s in (5, 5, 10**6)], "clip.fk", codec="mjpeg")
    succeed("decode", "clip.fk", "out.mp4")
    assert len(pictures_in("out.mp4")) == 3


def test_y4m_keeps_an_ntsc_rate(tmp_path):
    succeed("encode", make_video(tmp_path / "ntsc.mp4", 0.2, "30000/1001"), "clip.fk")
    succeed("decode", "clip.fk", "out.y4m")
    assert b" F30000:1001 " in (tmp_path / "out.y4m").read_bytes()[:60]


def test_a_change_of_size_is_kept_in_a_folder_and_fitted_in_a_video(tmp_path):
    sources = [card(48, 32), card(96, 64), card(32, 64)]
    succeed("encode", folder_of(tmp_path / "in", sources), "clip.fk", "--quality", 100, "--codec", "mjpeg")
    succeed("decode", "clip.fk", "out/")
    assert [picture.shape for picture in pictures_in("out")] == [source.shape for source in sources]
    for out in ("out.y4m", "out.mp4"):
        succeed("decode", "clip.fk", out)
        small, _, portrait = pictures_in(out)
        assert quarters_of(small) == pytest.approx(QUARTERS, abs=16)
        assert quarters_of(portrait[:, 32:64]) == pytest.approx(QUARTERS, abs=16)
        assert portrait[:, :24].max() < 8


def test_fewer_channels_soften_each_frame_but_leave_its_reference_whole(clip):
    def quality_db(*options):
        succeed("decode", clip, "out/", *options)
        return [psnr_db(*pair) for pair in zip(pictures_in("in"), pictures_in("out"), strict=True)]

    full, cut = quality_db(), quality_db("--channels", 1)
    assert min(full) > 25
    assert cut[0] < full[0] - 5
    assert min(cut[1:]) > cut[0] + 3


def test_a_cut_file_is_salvaged_but_never_over_an_earlier_output(clip, tmp_path):
    succeed("decode", clip, "whole/")
    clip.write_bytes(clip.read_bytes()[:-6])
    assert "cut short after 5 frames" in refusal("decode", clip, "salvaged/")
    assert np.array_equal(pictures_in("salvaged"), pictures_in("whole")[:5])
    before = snapshot(tmp_path)
    assert "give a new name" in refusal("decode", clip, "whole/")
    assert snapshot(tmp_path) == before
    result = run("info", clip, "--json")
    assert (result.exit_code, json.loads(result.stdout)["ending"]) == (1, "cut")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("encode missing.mp4 clip.fk", "there is no 'missing.mp4'"),
        ("encode broken clip.fk", "1.png is not a picture"),
        ("encode clip.fk clip.fk", "is the input"),
        ("encode in in/0.png", "not a .fk file"),
        ("encode in broken", "is a folder"),
        ("encode in nowhere/new.fk", "cannot write"),
        ("encode in clip.fk --quality 101", "0 to 100"),
        ("encode in clip.fk --channels 0", "from 1 to"),
        ("encode in clip.fk --fps 0", "above 0"),
        ("encode in clip.fk --duration -1", "above 0"),
        ("encode in clip.fk --codec h266", "no codec named"),
        ("encode in clip.fk --model in", "--model"),
        ("decode missing.fk out/", "cannot read"),
        ("decode in/0.png out/", "not a .fk file"),
        ("decode clip.fk out.gif", ".mp4, .y4m, .png"),
        ("decode clip.fk clip.fk/", "is the input"),
        ("decode clip.fk in/0.png/", "not a folder"),
        ("decode clip.fk nowhere/out.mp4", "cannot write"),
        ("decode clip.fk out/ --channels 99", "from 1 to"),
        ("decode clip.fk in/0.png --provider Abacus", "Abacus"),
        ("info in", "cannot read"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(clip, tmp_path, command, words):
    (folder_of(tmp_path / "broken", [card()]) / "1.png").write_bytes(b"no picture")
    before = snapshot(tmp_path)
    assert words in refusal(*command.split())
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("size", ["640", "8x8", "99999x99999"])
def test_a_bad_size_is_a_usage_error(size):
    result = run("encode", "scene", "out.fk", "--size", size)
    assert result.exit_code == 2
    assert size in result.stderr


def test_an_endless_source_shows_progress_and_is_kept_at_ctrl_c(tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "firstk", "encode", "scene", "out.fk", "--codec", "mjpeg"]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as encode:
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not any(f.stat().st_size for f in tmp_path.glob(".*/out.fk")):
            time.sleep(0.05)
        encode.send_signal(signal.SIGINT)
    assert encode.returncode == 0
    assert b"Encoding" in os.read(screen, 4096)
    assert json.loads(succeed("info", "out.fk", "--json"))["ending"] == "whole"
    os.close(screen)
    os.close(terminal)
