import json
import sys

import pytest

from codec_lab.measures.anchors import anchors
from codec_lab.measures.tally import Tally
from codec_lab.measures.tasks.detection import DetectionTask, TrueBox, TruePicture, read_coco
from codec_lab.measures.tasks.task import Sighting, TaskError
from codec_lab.measures.tasks.tracking import TrackingTask, read_mot
from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Detection
from tests.media import texture

SIZE, BOX = (100, 100), (10, 10, 40, 50)


def saw(*detections, size=SIZE, time_s=0):
    return Sighting([Detection(*each) for each in detections], size, time_s)


@pytest.mark.parametrize(
    ("sighting", "expected"),
    [
        (saw(("cat", 0.9, BOX)), 1),
        (saw(("cat", 0.9, (5, 5, 20, 25)), size=(50, 50)), 1),
        # An IoU of 0.72 passes five of the ten thresholds.
        (saw(("cat", 0.9, (10, 10, 40, 36))), 0.5),
        (saw(("cat", 0.9, (60, 0, 9, 9)), ("cat", 0.8, BOX)), 0.5),
        (saw(("cat", 0.9, (60, 70, 9, 9)), ("cat", 0.8, BOX)), 1),
        (saw(("dog", 0.9, BOX)), 0),
        (saw(), 0),
    ],
    ids=["exact", "scaled", "loose", "false first", "in a crowd", "mislabelled", "blind"],
)
def test_mean_average_precision(sighting, expected):
    boxes = [TrueBox("Cat", BOX), TrueBox("cat", (55, 65, 40, 30), is_crowd=True), TrueBox("yeti", BOX)]
    task = DetectionTask([TruePicture(SIZE, boxes)], ["cat", "dog"])
    assert task.score([sighting]) == pytest.approx(expected)


def test_mota_counts_misses_false_boxes_and_switches_of_people_only(tmp_path):
    rows = [f"{frame},7,{11 + 50 * (frame > 8)},11,30,50,1,-1,-1,-1" for frame in range(1, 11)]
    (tmp_path / "gt.txt").write_text("\n".join([*rows, "1,8,60,60,9,9,0,7,1"]))
    people = read_mot(tmp_path / "gt.txt")
    task = TrackingTask([Sighting(people[frame], SIZE, 0) for frame in range(10)], ["person"])
    here, there = (("person", 0.9, (left, 10, 30, 50)) for left in (10, 60))
    frames = [
        [here, ("car", 0.9, BOX)],
        [],
        [here, ("person", 0.9, (0, 80, 9, 9))],
        *[[here]] * 5,
        [there],
        [there],
    ]

    assert task.score([saw(*each, time_s=at / 10) for at, each in enumerate(frames)]) == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (read_mot, "1,2,3,4,5,6\n1,2,3", "line 2"),
        (read_mot, "1,2,,4,5,6,1", "line 1"),
        (read_mot, "0,1,5,5,5,5", "frames from 1"),
        (read_coco, "[]", "not a COCO instances file"),
        (read_coco, json.dumps({"images": [], "categories": []}), "annotations"),
    ],
)
def test_a_wrong_truth_is_explained(reader, text, words, tmp_path):
    (tmp_path / "truth").write_text(text)
    with pytest.raises(TaskError, match=words):
        reader(tmp_path / "truth")


@pytest.mark.parametrize(
    "text", ["1, 2, 3.5, 4, 5, 6", '"1";"2";"3,5";4;5;6;;\r\n;;;;', "1 2  3.5 4 5 6\n\n"]
)
def test_tracks_are_read_as_people_save_them(text, tmp_path):
    (tmp_path / "gt.txt").write_text(text, encoding="utf-8-sig")
    assert read_mot(tmp_path / "gt.txt") == {0: [Detection("person", 1, (2.5, 3, 5, 6), track=2)]}


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "motmetrics", None)
    with pytest.raises(TaskError, match=r"needs motmetrics.*\[accuracy\]"):
        TrackingTask([], [])


@pytest.mark.parametrize(("name", "is_predicted"), [("jpeg", False), ("x264-intra", False), ("x265", True)])
def test_an_anchor_pays_once_for_what_its_frames_share(name, is_predicted):
    anchor, sizes = anchors(is_clip=True)[name], []
    for count in (1, 2, 3):
        pictures, tally = [Picture.from_bgr(texture(75, 64))] * count, Tally()
        assert [each.size for each in anchor.transcode(pictures, 35, tally)] == [(75, 64)] * count
        sizes.append(tally.size_bytes)
    assert sizes[1] - sizes[0] < sizes[0] - 20
    assert (sizes[2] - sizes[1] < 40) == is_predicted
