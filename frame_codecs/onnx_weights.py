"""Reads the weights out of an ONNX file, so that a sender need not load `onnx` or ONNX Runtime.

An ONNX file is a protocol buffer. The field numbers below are those of `onnx.proto`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MODEL_GRAPH, _GRAPH_INITIALIZER = 7, 5
_TENSOR_DIMENSION, _TENSOR_TYPE, _TENSOR_RAW_DATA = 1, 2, 9
_TYPES = {1: "<f4", 3: "i1", 11: "<f8"}
_VARINT, _LENGTH_PREFIXED = 0, 2
_FIXED_WIDTH_BYTES = {1: 8, 5: 4}


def read_weights(onnx: bytes) -> list[NDArray[Any]]:
    """The graph's int8 and float constants, in order. Raises ValueError or LookupError if damaged."""
    weights = []
    (graph,) = _values(onnx, _MODEL_GRAPH)
    for tensor in _values(graph, _GRAPH_INITIALIZER):
        (element_type,) = map(_varint, _values(tensor, _TENSOR_TYPE))
        if element_type in _TYPES:
            (data,) = _values(tensor, _TENSOR_RAW_DATA)
            shape = [_varint(side) for side in _values(tensor, _TENSOR_DIMENSION)]
            weights.append(np.frombuffer(data, _TYPES[element_type]).reshape(shape))
    return weights


def _values(message: bytes, wanted_field: int) -> Iterator[bytes]:
    """The bytes of each value that a message has in one field."""
    at = 0
    while at < len(message):
        start = _end_of_varint(message, at)
        field, wire_type = divmod(_varint(message[at:start]), 8)
        if wire_type == _VARINT:
            at = _end_of_varint(message, start)
        elif wire_type == _LENGTH_PREFIXED:
            prefix_start, start = start, _end_of_varint(message, start)
            at = start + _varint(message[prefix_start:start])
        else:
            at = start + _FIXED_WIDTH_BYTES[wire_type]
        if at > len(message):
            raise ValueError("the file is cut short")
        if field == wanted_field:
            yield message[start:at]


def _end_of_varint(data: bytes, at: int) -> int:
    while data[at] & 0x80:
        at += 1
    return at + 1


def _varint(data: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(data[:10]))
