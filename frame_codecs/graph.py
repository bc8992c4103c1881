"""Running one of a model's ONNX graphs."""

import os
from collections.abc import Mapping
from typing import Any

# Or ONNX Runtime reports to its maker, over a link that may be metered. It reads this as it loads.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

import onnxruntime
from numpy.typing import NDArray

from frame_codecs.interface import CodecError

_ERRORS_ONLY = 3


class Graph:
    def __init__(self, onnx: bytes, provider: str = "CPUExecutionProvider", threads: int = 1) -> None:
        if provider not in (available := onnxruntime.get_available_providers()):
            raise CodecError(
                f"ONNX Runtime has no provider {provider!r} here; choose from {', '.join(available)}"
            )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = _ERRORS_ONLY
        # Frames come tens of milliseconds apart, and a spinning thread would burn that time.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self._session = onnxruntime.InferenceSession(onnx, options, providers=[provider])
        except Exception as error:  # ONNX Runtime's errors share no other base.
            raise CodecError(f"the model's ONNX file is damaged; copy the bundle again ({error})") from None
        self.input_names: list[str] = [each.name for each in self._session.get_inputs()]
        self.output_names: list[str] = [each.name for each in self._session.get_outputs()]

    def __call__(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        outputs: list[NDArray[Any]] = self._session.run(None, inputs)
        return outputs

    def named(self, tensors: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """Takes the tensors that it needs, and gives its outputs by name."""
        outputs = self(**{name: tensors[name] for name in self.input_names})
        return dict(zip(self.output_names, outputs, strict=True))
