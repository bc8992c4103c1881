import json
from dataclasses import replace
from pathlib import Path

import cv2
import pytest

import firstk
from firstk.bench.accuracy.results import AccuracyPoint, Results
from firstk.bench.bd_rate import BdRate
from tests import needs
from tests.frame_codecs.vcm.rig import detector
from tests.frame_codecs.vision.models import yolox
from tests.media import refusal, succeed, texture

FCM_BUNDLE = Path(__file__).parents[2] / "golden/fcm/v1-bundle"


def bench(*arguments):
    return json.loads(succeed("bench", *arguments, "--json"))


@pytest.fixture
def exam(tmp_path):
    """Two pictures, in one of which the detector is right, and a third that the truth does not name."""
    (folder := tmp_path / "pictures").mkdir()
    for name in "abc":
        cv2.imwrite(folder / f"{name}.png", texture(128, 128))
    truth = {
        "images": [
            {"id": id, "file_name": f"val/{name}.png", "width": 128, "height": 128}
            for id, name in enumerate("ba")
        ],
        "categories": [{"id": 9, "name": "thing"}],
        "annotations": [{"image_id": 1, "category_id": 9, "bbox": [16, 16, 64, 32]}],
    }
    (tmp_path / "truth.json").write_text(json.dumps(truth))
    model = detector(tmp_path, (8, 8, 32, 16), reads=(64, 64))
    return folder, "--truth", tmp_path / "truth.json", "--model", model


def test_pictures_are_matched_by_name_and_bytes_are_those_of_the_file(exam, tmp_path):
    result = bench(*exam, "--qualities", 40, "--against", "jpeg,jpeg-scaled", "--report", tmp_path / "a.html")

    assert (result["frames"], result["measure"], result["uncoded"]) == (2, "mAP", pytest.approx(1))
    assert list(result["curves"]) == ["progressive", "jpeg", "jpeg-scaled"]
    whole, scaled = (result["curves"][name][-1] for name in ("jpeg", "jpeg-scaled"))
    assert scaled["bytes"] < whole["bytes"] / 2
    assert scaled["accuracy"] == pytest.approx(1)
    assert "jpeg-scaled" in (tmp_path / "a.html").read_text()

    (exam[0] / "c.png").unlink()
    succeed("encode", exam[0], tmp_path / "same.fk", "--quality", 40, "--intra")
    assert result["curves"]["progressive"][0]["bytes"] == firstk.info(tmp_path / "same.fk").bytes


def test_earlier_results_are_anchors_but_only_for_the_same_frames(exam, tmp_path):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    common = *exam, "--codec", "vcm", "--qualities", 50
    first.write_text(json.dumps(bench(*common, "--inner", "h264", "--against", "none")), encoding="utf-16")
    second.write_text(json.dumps(bench(*common, "--against", first)))

    again = bench(second, "--against", first)

    assert (list(again["curves"]), list(again["bd_rate"])) == (
        ["vcm", "vcm --inner h264"],
        ["vcm --inner h264"],
    )
    assert "vcm against" in succeed("bench", second)
    assert "but this is" in refusal("bench", *common, "--frames", 1, "--against", first)


def test_bd_rate_covers_what_both_reach_between_half_and_all_of_the_uncoded_score():
    def curve(*points):
        return [AccuracyPoint(rate, 0, 1, accuracy) for rate, accuracy in points]

    curves = {"ours": curve((0.5, 0.1), (8, 0.5)), "theirs": curve((1, 0.1), (16, 0.5))}
    results = Results(1, "source", 1, 1, 0, False, "model", "truth", "mAP", 0.4, "ours", curves)
    short, poor = curve((1, 0.1), (4, 0.3)), curve((1, 0.1), (2, 0.15))

    assert results.as_json()["bd_rate"] == {
        "theirs": {"percent": -50, "from_accuracy": 0.2, "to_accuracy": 0.4}
    }
    rates = replace(results, curves={"ours": curves["ours"], "short": short, "poor": poor}).bd_rates()
    assert rates == {"short": BdRate(-50, (0.2, 0.3)), "poor": None}


def test_a_clip_is_scored_by_mota_with_the_real_detector():
    clip, truth = (needs.shared(f"data/clips/pets09_campus{ending}") for ending in (".avi", ".gt.txt"))
    options = "--model", yolox(), "--frames", 6, "--size", "416x312", "--against", "none"

    result = bench(
        clip, "--truth", truth, *options, "--codec", "vcm", "--inner", "h264", "--qualities", "0,80"
    )

    coarse, fine = result["curves"][result["tested"]]
    assert (result["measure"], result["clip"]) == ("MOTA", True)
    assert coarse["bytes"] < fine["bytes"] / 4
    # Boxes that were not scaled back would score 0 or less.
    assert result["uncoded"] > 0.3
    assert fine["accuracy"] == pytest.approx(result["uncoded"], abs=0.25)


def test_features_are_finished_by_their_own_model(exam):
    options = "--agree", "--model", FCM_BUNDLE, "--codec", "fcm", "--qualities", "0,100", "--against", "none"
    result = bench(exam[0], *options)

    coarse, fine = result["curves"]["fcm"]
    assert (result["truth"], result["uncoded"]) == (None, pytest.approx(1))
    assert coarse["bytes"] < fine["bytes"]
    assert fine["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--agree"], "--truth or else --agree"),
        (["--against", "avif"], "choose from jpeg,"),
        (["--against", "missing.json"], "cannot read missing.json"),
        (["--qualities", "10,101"], "from 0 to 100"),
        (["--inner", "h264"], "progressive has no use for --inner"),
        (["--tool", "bits"], "NAME=VALUE"),
    ],
)
def test_a_wrong_request_is_refused(exam, options, words):
    assert words in refusal("bench", *exam, *options)
