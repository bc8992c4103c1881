"""From an ONNX file to its two halves, checked against the whole."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray

from codec_lab.fcm.cuts import Cut
from frame_codecs.graph import write_folded
from frame_codecs.interface import CodecError

# Of the largest value. The runtime may order its sums otherwise in a half than in the whole.
TOLERANCE = 1e-4


def shaped(path: Path, input_shape: Sequence[int]) -> onnx.ModelProto:
    """The model for inputs of just this shape, with the shape of every tensor worked out."""
    model = onnx.load(path)
    weights = {each.name for each in model.graph.initializer}
    (picture,) = (each for each in model.graph.input if each.name not in weights)
    fixed = onnx.helper.make_tensor_value_info(picture.name, picture.type.tensor_type.elem_type, input_shape)
    del model.graph.input[:], model.graph.value_info[:]
    model.graph.input.append(fixed)
    # Before version 4, weights had to be listed as inputs.
    model.ir_version = max(model.ir_version, 4)
    if any(node.op_type == "Shape" for node in model.graph.node):
        # Or the server's half would ask for the shape of a tensor that it never gets.
        with TemporaryDirectory() as folder:
            write_folded(model.SerializeToString(), Path(folder, "folded.onnx"))
            model = onnx.load(Path(folder, "folded.onnx"))
    return onnx.shape_inference.infer_shapes(model, data_prop=True)


def halves(model: onnx.ModelProto, cut: Cut) -> tuple[bytes, bytes]:
    """The edge's and the server's. The tensors between them get the same names in every model."""
    extractor = onnx.utils.Extractor(model)
    outputs = [each.name for each in model.graph.output]
    names = {name: f"firstk_feature_{index}" for index, name in enumerate(cut.tensors)}
    edge = extractor.extract_model([model.graph.input[0].name], list(cut.tensors))
    return _renamed(edge, names), _renamed(extractor.extract_model(list(cut.tensors), outputs), names)


def check_equal(whole: Sequence[NDArray[Any]], halved: Sequence[NDArray[Any]], complaint: str) -> float:
    """Gives the largest difference, or raises a CodecError."""
    largest = 0.0
    for expected, got in zip(whole, halved, strict=True):
        difference = (
            float(np.abs(expected.astype(float) - got).max()) if expected.shape == got.shape else np.inf
        )
        if not difference <= TOLERANCE * np.abs(expected).max():
            raise CodecError(complaint)
        largest = max(largest, difference)
    return largest


def _renamed(model: onnx.ModelProto, names: dict[str, str]) -> bytes:
    graph = model.graph
    del graph.value_info[:]
    for node in graph.node:
        node.input[:] = [names.get(name, name) for name in node.input]
        node.output[:] = [names.get(name, name) for name in node.output]
    for value in (*graph.input, *graph.output):
        value.name = names.get(value.name, value.name)
    serialised: bytes = model.SerializeToString()
    return serialised
