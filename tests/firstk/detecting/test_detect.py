"""`firstk detect`, with YOLOX-nano."""

import json
from unittest.mock import patch

import cv2
import numpy as np
import pytest

import firstk
from edge_sender.sources import open_source
from frame_codecs.vision.model import Model, open_models
from tests import needs
from tests.frame_codecs.vision.models import campus, yolox
from tests.media import ffmpeg, refusal, run, succeed


def detect(source, *options, model=None):
    printed = succeed("detect", source, "--model", model or yolox(), "--json", *options)
    return [json.loads(line) for line in printed.splitlines()]


def people(line):
    """From left to right."""
    return sorted(
        (each for each in line["detections"] if each["label"] == "person"), key=lambda it: it["box"]
    )


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("clip") / "campus.mp4"
    ffmpeg("-i", needs.shared("data/clips/pets09_campus.avi"), "-frames:v", 4, "-crf", 10, path)
    return path


def test_people_in_a_video_keep_their_tracks(clip):
    lines = detect(clip, "--min-score", 0.6, "--label", "person")
    assert [(line["frame"], line["width"]) for line in lines] == [(number, 768) for number in range(4)]
    found = [each for line in lines for each in line["detections"]]
    assert all(each["label"] == "person" and each["score"] >= 0.6 for each in found)
    assert len(found) >= 8
    assert {each["track"] for each in found} == {1, 2, 3}


@pytest.mark.parametrize("options", [(), ("--fps", 10)], ids=["unrelated", "as-a-video"])
def test_a_folder_gives_all_that_the_model_finds_as_it_is(tmp_path, options):
    for path in sorted(needs.shared("data/kodak").glob("*0[356].*")):
        (tmp_path / path.name).symlink_to(path)
    (model,) = open_models(yolox())
    expected = [
        [each.to_json() for each in model.detect(frame.picture, 0.01)]
        for frame in open_source(tmp_path).frames()
    ]
    found = [line["detections"] for line in detect(tmp_path, "--min-score", 0.01, *options)]
    assert {each.pop("track", None) is None for line in found for each in line} == {not options}
    assert found == expected
    assert min(each["score"] for line in found for each in line) < 0.02


def test_a_fk_file_has_a_line_for_every_frame_and_repeats_cost_nothing(tmp_path):
    (picture,), path = campus(), tmp_path / "still.fk"
    firstk.encode([picture.to_bgr()] * 6 + [np.zeros((64, 64, 3), np.uint8)], path, quality=80)
    with patch.object(Model, "detect", autospec=True, side_effect=Model.detect) as runs:
        *still, black = detect(path, "--min-score", 0.6)
    assert runs.call_count < 7
    assert (black["frame"], black["detections"]) == (6, [])
    assert len(people(still[0])) == 3
    assert {tuple(each["track"] for each in people(line)) for line in still} == {
        tuple(each["track"] for each in people(still[0]))
    }


def test_a_cut_file_gives_its_sound_frames_and_then_fails(clip, tmp_path):
    succeed("encode", clip, path := tmp_path / "cut.fk", "--codec", "mjpeg")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 5 // 8])
    result = run("detect", path, "--model", yolox())
    assert (result.exit_code, result.stdout.count(" person")) == (1, 2)
    assert "cut short after 2 frames" in result.stderr


@pytest.mark.parametrize(("out", "count"), [("drawn/", 4), ("drawn.mp4", 4), ("drawn.png", 1)])
def test_boxes_are_drawn_where_they_are_said_to_be(clip, tmp_path, out, count):
    lines = detect(clip, "--out", f"{tmp_path}/{out}")
    drawn = [frame.picture.to_bgr() for frame in open_source(tmp_path / out).frames()]
    assert (len(lines), len(drawn)) == (4, count)
    left, top, width, height = map(round, people(lines[0])[0]["box"])
    changed = cv2.absdiff(drawn[0], campus()[0].to_bgr()).max(axis=2)
    assert changed[top + height // 2, left] > 40 > changed[top + height // 2, left + width // 2]


def test_mistakes_are_named(clip):
    for options, words in {
        ("--min-score", 30): "from 0 to 1",
        ("--label", "Person"): "did you mean 'person'?",
        ("--channels", 2): "only for a .fk file",
        ("--out", clip): "is the input",
    }.items():
        assert words in refusal("detect", clip, "--model", yolox(), *options)
    assert "cannot read absent.fk" in refusal("detect", "absent.fk", "--model", yolox())
