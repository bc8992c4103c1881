"""Each way to describe an input or an output, on small models whose answers are known."""

import re

import numpy as np
import pytest
from onnx import TensorProto

from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.vision import fitting
from frame_codecs.vision.inputs import Input
from frame_codecs.vision.model import open_models
from tests.frame_codecs.vision.models import constant, describe, light_meter, moody, yolox
from tests.media import card

ORANGE = Picture.from_bgr(np.full((32, 64, 3), (40, 120, 200), np.uint8))
PETS = ["cat", "dog"]


def found(path, picture=ORANGE):
    (model,) = open_models(path)
    return [(each.label, round(each.score, 2), np.round(each.box).tolist()) for each in model.detect(picture)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [200, 120, 40]),
        ({"colours": "bgr", "type": "uint8", "layout": "nhwc"}, [40, 120, 200]),
        ({"colours": "grey"}, [135]),
        ({"mean": 128, "type": "int8"}, [72, -8, -88]),
        ({"scale": 0.5, "mean": [0, 10, 20], "deviation": [1, 2, 4], "type": "float16"}, [100, 25, 0]),
    ],
)
def test_levels_become_what_the_model_takes(keys, expected):
    described = Input(width=8, height=6, fit="stretch", **keys)
    tensor = described.tensor(ORANGE)
    assert (tensor.shape, tensor.dtype) == (described.shape, described.type)
    assert np.allclose(
        tensor[0, 0, 0] if described.layout == "nhwc" else tensor[0, :, 0, 0], expected, atol=1
    )


@pytest.mark.parametrize(
    ("fit", "filled_rows", "box"),
    [
        ("pad", range(16), (16, 16, 32, 16)),
        ("centre", range(8, 24), (16, 0, 32, 32)),
        ("crop", range(32), (24, 8, 16, 16)),
        ("stretch", range(32), (16, 8, 32, 16)),
    ],
)
def test_a_box_goes_back_the_way_that_the_picture_came(fit, filled_rows, box):
    described = Input(width=32, height=32, fit=fit)
    assert np.flatnonzero(described.tensor(ORANGE)[0, 0, :, 0]).tolist() == list(filled_rows)
    assert described.box_in_picture(np.float32([8, 8, 16, 16]), ORANGE.size) == box


def test_a_crop_keeps_the_middle():
    tensor = Input(width=16, height=16, fit="crop", colours="bgr").tensor(Picture.from_bgr(card(96, 32)))
    assert np.allclose(tensor[0, :, 2::11, 2::11].transpose(1, 2, 0), card(2, 2), atol=3)


def test_three_tensors_after_suppression(tmp_path):
    outputs = {
        "used": np.float32([2]),
        "where": np.float32([[[0.25, 0.5, 0.75, 1], [0.25, 0.5, 0.75, 0.9], [0, 0, 1, 1]]]),
        "which": np.int64([[2, 2, 77]]),
        "how_sure": np.float32([[0.9, 0.8, 0.7]]),
    }
    path = constant(tmp_path / "ssd.onnx", outputs, takes=("n", 20, 30, 3), element_type=TensorProto.UINT8)
    gives = {"boxes": "where", "scores": "how_sure", "classes": "which", "count": "used", "first_class": 1}
    describe(path, {"fit": "stretch"}, kind="boxes", labels=PETS, box="yxyx", normalised=True, **gives)
    assert found(path) == [("dog", 0.9, [32, 8, 32, 16]), ("dog", 0.8, [32, 8, 26, 16])]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([[4, 2, 8, 10, 0.6, 0], [0, 0, 0, 0, 0, -1]], [("cat", 0.6, [8, 4, 8, 16])]),
        ([[4, 2, 8, np.nan, 0.6, 0]], []),
        ([], []),
    ],
)
def test_one_tensor_after_suppression(tmp_path, rows, expected):
    path = constant(tmp_path / "six.onnx", {"rows": np.float32(rows).reshape(1, -1, 6)})
    assert found(describe(path, kind="boxes", labels=PETS, box="xyxy")) == expected


def test_rows_of_logits_are_activated_and_suppressed(tmp_path):
    rows = np.float16([[[4, 2, 8, 10, -9, 2], [4, 2, 8, 11, 0, 1]]])
    path = constant(tmp_path / "rows.onnx", {"rows": rows})
    describe(path, kind="rows", labels=PETS, box="xywh", activation="sigmoid")
    assert found(path) == [("dog", 0.88, [8, 4, 16, 20]), ("cat", 0.5, [8, 4, 16, 22])]


def test_a_classifier_names_the_whole_picture(tmp_path):
    white = Picture.from_bgr(np.full((20, 40, 3), 255, np.uint8))
    assert found(light_meter(tmp_path / "meter.onnx"), white) == [("light", 1.0, [0, 0, 40, 20])]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_labels_come_from_a_file_beside_the_description(tmp_path, encoding):
    (tmp_path / "pets.txt").write_bytes("Kätzchen \r\ndog\r\n\r\n".encode(encoding))
    path = constant(tmp_path / "pets.onnx", {"scores": np.float32([[0.8, 0.2]])})
    assert found(describe(path, kind="classes", labels="pets.txt"))[0][:2] == ("Kätzchen", 0.8)


@pytest.mark.parametrize(
    ("takes", "gives", "words"),
    [
        ({"width": 64}, {}, "it takes 1x3x32x32 of float32, not 1x3x32x64 of float32"),
        ({"type": "uint8"}, {}, "not 1x3x32x32 of uint8"),
        ({"colors": "rgb"}, {}, "input.colors is an unknown key"),
        ({"mean": [1, 2]}, {}, "one for every channel"),
        ({"deviation": 0}, {}, "input.deviation.0 is wrong"),
        ({}, {"activation": "none"}, "may need an activation"),
        ({}, {"labels": ["cat"]}, "it gives 2 scores, but there are 1 labels"),
        ({}, {"labels": "missing.txt"}, "cannot read the labels in"),
        ({}, {"labels": "gap.txt"}, "line 2 of"),
        ({}, {"only": ["dogs"]}, "did you mean 'dog'?"),
        ({}, {"tensor": "logits"}, "it has no output 'logits', only scores"),
        ({}, {"kind": "rows"}, "output.box is missing"),
        ({}, {"kind": "rows", "box": "xyxy"}, "shaped (1, 2), but 2 labels make rows of 6"),
        ({}, {"kind": "masks"}, "'yolox', 'yunet', 'rows', 'boxes', 'classes'"),
    ],
)
def test_a_description_that_does_not_fit_is_refused_at_load(tmp_path, takes, gives, words):
    (tmp_path / "gap.txt").write_text("cat\n\ndog")
    path = constant(tmp_path / "pets.onnx", {"scores": np.float32([[3, -2]])})
    describe(path, takes, **{"kind": "classes", "labels": PETS, "activation": "softmax"} | gives)
    with pytest.raises(CodecError, match=re.escape(words)):
        open_models(path)


@pytest.mark.parametrize(("mood", "words"), [("hangs", "no answer in 0.2 s"), ("fails", "Gather")])
def test_a_model_that_does_not_run_is_refused(tmp_path, monkeypatch, mood, words):
    monkeypatch.setattr(fitting, "TRIAL_LIMIT_S", 0.2 if mood == "hangs" else 60)
    dazzled = describe(moody(tmp_path / "moody.onnx", mood), {"scale": 10}, kind="classes", labels=["calm"])
    with pytest.raises(CodecError, match=f"it does not run .*{words}"):
        open_models(dazzled)


def test_what_is_no_described_model_is_refused(tmp_path):
    (tmp_path / "text.onnx").write_text("not a model")
    for arguments, words in {
        (constant(tmp_path / "bare.onnx", {"scores": np.float32([1])}),): "describe it in .*bare.toml",
        (constant(tmp_path / "flat.onnx", {"scores": np.float32([1])}, takes=(1, 9)),): r"picture \(1x9\)",
        (tmp_path / "text.onnx",): "text.onnx: .* is damaged",
        (tmp_path / "absent.onnx",): "there is no model",
        (tmp_path,): "holds no model",
        (yolox(), "yunet"): "does not fit the preset yunet: it has no output 'cls_8'",
        (yolox(), "yolo"): "give --preset a TOML file, or yolox, yunet",
    }.items():
        with pytest.raises(CodecError, match=words):
            open_models(*arguments)
