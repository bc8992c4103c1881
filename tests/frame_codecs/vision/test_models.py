"""Real models under their presets, and the same dressed up as other families of detector."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from edge_sender.sources import open_source
from frame_codecs.interface import CodecError
from frame_codecs.vision.description import read_description
from frame_codecs.vision.model import open_models
from frame_codecs.vision.outputs import _grid
from tests import needs
from tests.frame_codecs.vision.models import campus, describe, yolox, yunet


def overlap(a, b):
    sides = [min(a[at] + a[at + 2], b[at] + b[at + 2]) - max(a[at], b[at]) for at in (0, 1)]
    shared = np.prod(np.clip(sides, 0, None))
    return shared / (a[2] * a[3] + b[2] * b[3] - shared)


def assert_finds_the_walkers(model):
    truth = np.loadtxt(needs.shared("data/clips/pets09_campus.gt.txt"), delimiter=",")
    people = [each.box for each in model.detect(campus()[0]) if each.label == "person"]
    walkers = truth[truth[:, 0] == 1, 2:6]
    assert len(walkers) == 3
    assert all(max(overlap(walker, box) for box in people) > 0.5 for walker in walkers)


def test_yolox_is_recognised_and_finds_people_where_they_are():
    (model,) = open_models(yolox())
    assert (model.name, model.description.output.kind) == ("yolox_nano", "yolox")
    assert_finds_the_walkers(model)


def test_a_filter_leaves_the_other_labels_out_and_the_rows_as_they_are():
    (model,), (picture,) = open_models(yolox()), campus()
    everything = model.detect(picture, 0.05)
    assert {each.label for each in everything} > {"person"}
    people = model.only(["person"])
    assert people.detect(picture, 0.05) == [each for each in everything if each.label == "person"]
    assert {each.label for each in people.detect(picture, 0)} == {"person"}
    tensors = model.graph.named({"images": model.description.input.tensor(picture)})
    assert people.description.candidates(tensors).scores.shape == (3549, 80)
    with pytest.raises(CodecError, match="yolox_nano: there is no label 'persons'; did you mean 'person'"):
        model.only(["persons"])


def yunet_taking(path, *sides):
    model = onnx.load(yunet())
    del model.graph.value_info[:]
    for side, dimension in zip(sides, model.graph.input[0].type.tensor_type.shape.dim[2:], strict=True):
        setattr(dimension, "dim_param" if isinstance(side, str) else "dim_value", side)
    for output in model.graph.output:
        output.type.tensor_type.shape.dim[1].dim_param = output.name
    onnx.save(model, path)
    return path


@pytest.mark.parametrize(("sides", "size"), [((256, 320), (320, 256)), (("h", "w"), (640, 640))])
def test_a_preset_takes_its_size_from_the_model_if_that_has_one(tmp_path, sides, size):
    (model,) = open_models(yunet_taking(tmp_path / "faces.onnx", *sides), "yunet")
    assert (model.description.input.width, model.description.input.height) == size
    picture = next(open_source(needs.shared("data/clips/foreman.mp4")).frames()).picture
    (face,), (usual,) = (each.detect(picture, 0.6) for each in (model, *open_models(yunet())))
    assert face.label == "face"
    assert overlap(face.box, usual.box) > 0.7


def yolox_like_yolov8(path):
    """It takes RGB from 0 to 1, channels last, and gives columns of boxes in pixels and class scores."""
    model, (cells, strides) = onnx.load(yolox()), _grid(416, 416)
    weights = {"levels": np.float32(255), "bgr": [2, 1, 0], "cells": cells, "strides": strides}
    weights["parts"] = [2, 2, 1, 80]
    graph, node = model.graph, helper.make_node
    before = [
        node("Transpose", ["picture"], ["planes"], perm=[0, 3, 1, 2]),
        node("Gather", ["planes", "bgr"], ["swapped"], axis=1),
        node("Mul", ["swapped", "levels"], ["images"]),
    ]
    after = [
        node(
            "Split", ["output"], ["offsets", "logs", "objects", "classes"], axis=2, split=weights.pop("parts")
        ),
        node("Add", ["offsets", "cells"], ["in_cells"]),
        node("Mul", ["in_cells", "strides"], ["centres"]),
        node("Exp", ["logs"], ["spans"]),
        node("Mul", ["spans", "strides"], ["sizes"]),
        node("Mul", ["objects", "classes"], ["scores"]),
        node("Concat", ["centres", "sizes", "scores"], ["rows"], axis=2),
        node("Transpose", ["rows"], ["columns"], perm=[0, 2, 1]),
        node("Concat", ["centres", "sizes", "objects", "classes"], ["decoded"], axis=2),
    ]
    dressed = helper.make_graph(
        [*before, *graph.node, *after],
        "dressed",
        [helper.make_tensor_value_info("picture", onnx.TensorProto.FLOAT, [1, 416, 416, 3])],
        [onnx.ValueInfoProto(name=name) for name in ("decoded", "columns")],
        [*graph.initializer, *(numpy_helper.from_array(np.asarray(v), k) for k, v in weights.items())],
    )
    onnx.save(helper.make_model(dressed, ir_version=8, opset_imports=model.opset_import), path)
    return path


@pytest.mark.parametrize("gives", [{"tensor": "columns"}, {"objectness": True}], ids=["yolov8", "yolov5"])
def test_a_plain_description_finds_what_the_preset_does(tmp_path, gives):
    path, (picture,) = yolox_like_yolov8(tmp_path / "other.onnx"), campus()
    takes, gives = {"scale": 1 / 255, "pad_level": 114}, {"kind": "rows", "box": "cxcywh", **gives}
    (model,) = open_models(describe(path, takes, labels="coco", **gives))
    found, expected = model.detect(picture), open_models(yolox())[0].detect(picture)
    assert [each.label for each in found] == [each.label for each in expected]
    assert np.allclose([each.box for each in found], [each.box for each in expected], atol=0.01)

    assert_finds_the_walkers(*open_models(describe(path, takes | {"fit": "centre"}, labels="coco", **gives)))


def test_a_model_that_only_looks_like_yolox_is_not_misread(tmp_path):
    with pytest.raises(CodecError, match="does not fit the preset yolox: its boxes are in pixels already"):
        open_models(yolox_like_yolov8(tmp_path / "other.onnx"), "yolox")


def test_a_description_written_out_stands_alone_in_a_split_bundle(tmp_path):
    (whole,), (picture,), cut = open_models(yolox()), campus(), ["956", "990", "1024"]
    whole = whole.only(["person", "car"])
    (tmp_path / "server").mkdir()
    onnx.utils.extract_model(yolox(), tmp_path / "edge.onnx", ["images"], cut)
    onnx.utils.extract_model(yolox(), tmp_path / "server/things.onnx", cut, ["output"])
    (tmp_path / "server/things.toml").write_text(whole.description.to_toml())

    assert read_description(tmp_path / "server/things.toml") == whole.description
    (split,) = open_models(tmp_path)
    found, expected = split.detect(picture), whole.detect(picture)
    assert [replace(each, score=round(each.score, 3), box=None) for each in found] == [
        replace(each, score=round(each.score, 3), box=None) for each in expected
    ]


def test_a_fetched_model_opens_by_its_name(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    name = Path("yunet")
    with pytest.raises(CodecError, match="run `firstk model get yunet`"):
        open_models(name)
    (tmp_path / "firstk/models").mkdir(parents=True)
    shutil.copy(yunet(), tmp_path / "firstk/models/yunet.onnx")
    assert open_models(name)[0].description.output.labels == ("face",)
