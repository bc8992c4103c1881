"""ONNX models for tests: the real ones, a split of one, and small ones of every shape."""

import json

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from edge_sender.sources import open_source
from tests import needs


def yolox():
    return needs.shared("data/models/yolox_nano.onnx")


def yunet():
    return needs.shared("data/models/yunet_s_640_640.onnx")


def campus(count=1, size=None):
    """Frames with three people walking."""
    frames = open_source(needs.shared("data/clips/pets09_campus.avi"), size).frames()
    return [next(frames).picture for _ in range(count)]


def save(path, nodes, outputs, weights=None, takes=(1, 3, 32, 32), element_type=TensorProto.FLOAT):
    """Its input is named `picture`."""
    graph = helper.make_graph(
        nodes,
        path.stem,
        [helper.make_tensor_value_info("picture", element_type, takes)],
        [onnx.ValueInfoProto(name=name) for name in outputs],
        [numpy_helper.from_array(np.asarray(value), name) for name, value in (weights or {}).items()],
    )
    onnx.save(helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), path)
    return path


def describe(model, takes=None, **gives):
    tables = {"input": takes or {}, "output": gives}
    lines = [
        line
        for table, keys in tables.items()
        for line in (f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
    ]
    model.with_suffix(".toml").write_text("\n".join(lines))
    return model


def constant(path, outputs, **how):
    """Gives these tensors, whatever it is shown."""
    nodes = [helper.make_node("Identity", [f"{name}_value"], [name]) for name in outputs]
    return save(path, nodes, outputs, {f"{name}_value": value for name, value in outputs.items()}, **how)


def lamp_finder(path):
    """Finds a `lamp` at (1/4, 1/4, 1/2, 1/4) of a light picture, and nothing in a dark one."""
    nodes = [
        helper.make_node("ReduceMean", ["picture"], ["level"]),
        helper.make_node("Mul", ["level", "score"], ["scored"]),
        helper.make_node("Add", ["scored", "box"], ["rows"]),
    ]
    save(path, nodes, ["rows"], {"score": np.float32([0, 0, 0, 0, 1]), "box": np.float32([8, 8, 16, 8, 0])})
    return describe(path, {"scale": 1 / 256, "fit": "stretch"}, kind="rows", labels=["lamp"], box="xywh")


def moody(path, on_light):
    """A classifier that answers for a dark picture, and for a light one either "hangs" or "fails"."""
    node, flag, number = helper.make_node, TensorProto.BOOL, TensorProto.INT64
    typed = helper.make_tensor_value_info
    turn = helper.make_graph(
        [node("Identity", ["go"], ["go_on"]), node("Identity", ["held"], ["still_held"])],
        "turn",
        [typed("count", number, []), typed("go", flag, []), typed("held", number, [])],
        [typed("go_on", flag, []), typed("still_held", number, [])],
    )
    nodes = [
        node("ReduceMean", ["picture"], ["level"], keepdims=0),
        node("Greater", ["level", "limit"], ["is_light"]),
        node("Loop", ["", "is_light", "zero"], ["index"], body=turn)
        if on_light == "hangs"
        else node("Cast", ["is_light"], ["index"], to=number),
        node("Gather", ["table", "index"], ["scores"]),
    ]
    save(path, nodes, ["scores"], {"limit": np.float32(200), "zero": np.int64(0), "table": np.float32([[1]])})
    return describe(path, {"fit": "stretch"}, kind="classes", labels=["calm"])


def light_meter(path):
    """A classifier that says `light` or `dark`."""
    nodes = [
        helper.make_node("ReduceMean", ["picture"], ["level"]),
        helper.make_node("Mul", ["level", "signs"], ["scores"]),
    ]
    save(path, nodes, ["scores"], {"signs": np.float32([-0.1, 0.1])})
    takes = {"mean": 128, "fit": "stretch"}
    return describe(path, takes, kind="classes", labels=["dark", "light"], activation="softmax")
