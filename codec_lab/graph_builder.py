"""Writing ONNX graphs as plain expressions: `graph.Relu(graph.Conv(x, weights))`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import DTypeLike, NDArray
from onnx import helper, numpy_helper

_OPSET, _IR_VERSION = 17, 8

# A tensor's name, or a constant. A list is a constant of 64-bit integers, as shapes and axes must be.
Operand = str | NDArray[Any] | np.generic | list[int]
Shape = Sequence[int | str]


def onnx_type(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


class GraphBuilder:
    def __init__(self, name: str) -> None:
        self._graph = helper.make_graph([], name, [], [])

    def __getattr__(self, operator: str) -> Callable[..., str]:
        def add_node(*operands: Operand, **attributes: Any) -> str:
            result = f"{operator.lower()}_{len(self._graph.node)}"
            self._graph.node.append(
                helper.make_node(operator, [*map(self._name, operands)], [result], **attributes)
            )
            return result

        return add_node

    def cast(self, operand: Operand, dtype: DTypeLike) -> str:
        return self.Cast(operand, to=onnx_type(dtype))

    def named(self, name: str, constant: NDArray[Any]) -> str:
        self._graph.initializer.append(numpy_helper.from_array(constant, name))
        return name

    def external(self, name: str, dtype: DTypeLike, shape: Sequence[int]) -> None:
        """Declares a constant whose values are given when the graph is loaded."""
        tensor = self._graph.initializer.add(name=name, data_type=onnx_type(dtype), dims=shape)
        tensor.data_location = onnx.TensorProto.EXTERNAL
        tensor.external_data.add(key="location", value=name)

    def input(self, name: str, dtype: DTypeLike, shape: Shape) -> str:
        self._graph.input.append(helper.make_tensor_value_info(name, onnx_type(dtype), shape))
        return name

    def output(self, name: str, tensor: str, dtype: DTypeLike, shape: Shape) -> None:
        """Casts the tensor, which drops any fraction."""
        self._graph.node.append(helper.make_node("Cast", [tensor], [name], to=onnx_type(dtype)))
        self._graph.output.append(helper.make_tensor_value_info(name, onnx_type(dtype), shape))

    def serialised(self, checked: bool = True) -> bytes:
        """ONNX's checker cannot check a graph that has external constants."""
        model = helper.make_model(
            self._graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
        )
        if checked:
            onnx.checker.check_model(model)
        return bytes(model.SerializeToString())

    def _name(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        return self.named(f"constant_{len(self._graph.initializer)}", np.asarray(operand))
