import json

import cv2
import numpy as np
import pytest
from onnx import TensorProto, helper

from frame_codecs.vision.model import open_models
from tests.frame_codecs.pictures import landscape
from tests.frame_codecs.vision.models import campus, constant, describe, save, yolox, yunet
from tests.split import quick_bundle, run, tiny_classifier


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    for seed in range(12):
        cv2.imwrite(str(folder / f"{seed}.png"), landscape(64, 48, seed))
    return folder


def lines(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def chosen(*arguments):
    (cut,) = (each for each in lines("split", *arguments)[0]["cuts"] if each["chosen"])
    return cut


def refusal(*arguments):
    result = run("split", *arguments)
    assert (result.exit_code, type(result.exception)) == (1, SystemExit), result.output
    return result.stderr


def test_the_usual_cut_follows_the_feature_pyramid():
    cut = chosen(yolox())

    assert cut["tensors"] == ["956", "990", "1024"]
    assert (cut["values"], cut["edge_share"]) == (302_848, pytest.approx(0.8, abs=0.01))
    assert [shape[1] for shape in chosen(yunet())["shapes"]] == [80, 40, 20]


def test_a_cut_is_chosen_by_its_number_or_its_tensors():
    assert chosen(yolox(), "--cut", 4)["tensors"] == ["781"]
    assert chosen(yolox(), "--cut", "886, 781,841")["tensors"] == ["781", "841", "886"]
    assert "cannot be cut at '956,990'" in refusal(yolox(), "--cut", "956,990")
    assert "give a number from 1 to" in refusal(yolox(), "--cut", 99)


def test_the_halves_answer_as_the_whole_does():
    (whole,), (halved,), (picture,) = open_models(yolox()), open_models(quick_bundle()), campus()

    expected, found = whole.detect(picture), halved.detect(picture)

    assert len(expected) >= 3
    assert np.allclose([(d.score, *d.box) for d in found], [(d.score, *d.box) for d in expected], atol=1e-3)


def test_one_feature_stream_feeds_two_server_halves(pictures, tmp_path):
    models = [tiny_classifier(tmp_path / f"{name}.onnx", seed) for seed, name in enumerate(("one", "two"))]
    bundle, coded = tmp_path / "both", tmp_path / "features.fk"
    lines("split", *models, "--calibrate", pictures, "--out", bundle, "--minutes", 0.03)
    assert (
        run("encode", pictures, coded, "--codec", "fcm", "--model", bundle, "--quality", 100).exit_code == 0
    )

    def scores(source, model):
        frames = lines("detect", source, "--model", model, "--min-score", 0)
        return np.array([[each["score"] for each in frame["detections"]] for frame in frames])

    apart = np.hstack([scores(pictures, model) for model in models])
    assert np.sort(scores(coded, bundle)) == pytest.approx(np.sort(apart), abs=0.03)


def test_models_that_differ_before_the_cut_are_refused_and_nothing_is_written(pictures, tmp_path):
    models = [tiny_classifier(tmp_path / f"{name}.onnx", 0, seed) for seed, name in enumerate(("one", "two"))]

    assert "two does not answer as it does whole" in refusal(
        *models, "--calibrate", pictures, "--out", tmp_path / "x"
    )
    assert not (tmp_path / "x").exists()


def test_bad_requests_get_one_clear_line(pictures, tmp_path):
    model, out = tiny_classifier(tmp_path / "tiny.onnx"), ("--out", tmp_path / "new")
    (tmp_path / "junk.onnx").write_text("junk")
    plain = save(
        tmp_path / "plain.onnx", [helper.make_node("Cast", ["picture"], ["y"], to=TensorProto.INT32)], ["y"]
    )
    suppressing = constant(tmp_path / "nms.onnx", {"rows": np.zeros((1, 2, 6), np.float32)})
    describe(suppressing, kind="boxes", box="xyxy", labels=["a"])

    assert "already there" in refusal(model, "--calibrate", pictures, "--out", tmp_path)
    assert "give both --calibrate" in refusal(model, *out)
    assert "nowhere" in refusal(model, "--calibrate", tmp_path / "nowhere", *out)
    assert "'d'" in refusal(model, "--calibrate", pictures, *out, "--label", "d")
    assert "junk.onnx" in refusal(tmp_path / "junk.onnx")
    assert "has no cut" in refusal(plain)
    assert "suppresses its own overlaps" in refusal(suppressing, "--calibrate", pictures, *out)
    assert "finds nothing" in refusal(yolox(), "--calibrate", pictures, *out, "--label", "zebra")
