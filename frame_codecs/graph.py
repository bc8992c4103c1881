"""Running one of a model's ONNX graphs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

# Or ONNX Runtime reports to its maker, over a link that may be metered. It reads this as it loads.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

import onnxruntime
from numpy.typing import NDArray

from frame_codecs.interface import CodecError

_ERRORS_ONLY, _FATAL_ONLY = 3, 4


class Port(NamedTuple):
    """An input or an output, as the graph declares it."""

    # By numpy's name.
    element_type: str
    # None for a side that is left open.
    shape: tuple[int | None, ...]


class Graph:
    def __init__(
        self,
        onnx: bytes | Path,
        provider: str = "CPUExecutionProvider",
        threads: int = 1,
        weights: Mapping[str, NDArray[Any]] | None = None,
        shapes_vary: bool = False,
    ) -> None:
        """A graph's external weights are taken from `weights`, or from files beside its path."""
        if provider not in (available := onnxruntime.get_available_providers()):
            raise CodecError(
                f"ONNX Runtime has no provider {provider!r} here; choose from {', '.join(available)}"
            )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = _ERRORS_ONLY
        # Frames come tens of milliseconds apart, and a spinning thread would burn that time.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # A pattern is kept for each shape of input, which would add up when shapes keep changing.
        options.enable_mem_pattern = not shapes_vary
        if weights:
            # ONNX Runtime does not copy these, so they must last as long as the session.
            self._weights = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in weights.values()]
            options.add_external_initializers(list(weights), self._weights)
        try:
            self._session = onnxruntime.InferenceSession(onnx, options, providers=[provider])
        except Exception as error:  # ONNX Runtime's errors share no other base.
            raise CodecError(f"the model's ONNX file is damaged; copy the bundle again ({error})") from None
        self.inputs = {each.name: _port(each) for each in self._session.get_inputs()}
        self.outputs = {each.name: _port(each) for each in self._session.get_outputs()}
        self.input_names: list[str] = list(self.inputs)
        self.output_names: list[str] = list(self.outputs)
        self._run_options = onnxruntime.RunOptions()
        # A run that fails raises, and need not also write to standard error.
        self._run_options.log_severity_level = _FATAL_ONLY

    def __call__(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        outputs: list[NDArray[Any]] = self._session.run(None, inputs, self._run_options)
        return outputs

    def named(self, tensors: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Takes the tensors that it needs, and gives its outputs by name."""
        outputs = self(**{name: tensors[name] for name in self.input_names})
        return dict(zip(self.output_names, outputs, strict=True))

    def abandon(self) -> None:
        """Runs that are under way fail at their next step, and so do all later ones."""
        self._run_options.terminate = True


def write_folded(onnx: bytes, path: Path) -> None:
    """Save the model with all that does not depend on its input's values worked out."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.optimized_model_filepath, options.log_severity_level = str(path), _ERRORS_ONLY
    onnxruntime.InferenceSession(onnx, options, providers=["CPUExecutionProvider"])


def _port(declared: onnxruntime.NodeArg) -> Port:
    name = declared.type.removeprefix("tensor(").removesuffix(")")
    shape = tuple(side if isinstance(side, int) and side > 0 else None for side in declared.shape)
    return Port({"float": "float32", "double": "float64"}.get(name, name), shape)
