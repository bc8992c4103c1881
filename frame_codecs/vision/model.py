"""A model that can be run: whole on pictures, or, if it was split, from the cut on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from frame_codecs.bundles import reading_bundle
from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError, CodecOptions, State
from frame_codecs.picture import Picture
from frame_codecs.vision.description import Description, description_file, read_description
from frame_codecs.vision.detections import USUAL_MIN_SCORE, Detection
from frame_codecs.vision.outputs import Tensors

# In a bundle from `firstk split`: the camera's half, and a folder of the others, as NAME.onnx and NAME.toml.
EDGE_HALF, SERVER_HALVES = "edge.onnx", "server"
_DEFAULT_OPTIONS = CodecOptions()


@dataclass(frozen=True)
class Model:
    """Keeps nothing between calls, so one serves every stream, from any thread."""

    name: str
    description: Description
    graph: Graph
    # If it was split, `graph` is the half that follows this one.
    edge: Graph | None = None

    def detect(self, picture: Picture, min_score: float = USUAL_MIN_SCORE) -> list[Detection]:
        first = self.edge or self.graph
        tensors = {first.input_names[0]: self.description.input.tensor(picture)}
        return self.finish(self.edge.named(tensors) if self.edge else tensors, picture.size, min_score)

    def finish(
        self, features: Tensors, picture_size: tuple[int, int], min_score: float = USUAL_MIN_SCORE
    ) -> list[Detection]:
        return self.description.detections(self.graph.named(features), picture_size, min_score)


@runtime_checkable
class FeatureDecoder(Protocol):
    """A decoder may be one too, if its frames hold features and no picture. Only its own models read them."""

    @property
    def models(self) -> Sequence[Model]: ...

    def features(self, state: State) -> Tensors:
        """For `Model.finish`."""


def open_models(
    path: Path, preset: str | None = None, options: CodecOptions = _DEFAULT_OPTIONS
) -> list[Model]:
    """An ONNX file, which a preset or the TOML file beside it describes, or every model of a split bundle."""
    if not path.is_dir():
        return [_open(path, preset, None, options)]
    if not (halves := sorted((path / SERVER_HALVES).glob("*.onnx"))):
        raise CodecError(f"{path} holds no model; give an ONNX file, or a bundle that `firstk split` wrote")
    edge = _graph(path / EDGE_HALF, options)
    return [_open(half, None, edge, options) for half in halves]


def _open(path: Path, preset: str | None, edge: Graph | None, options: CodecOptions) -> Model:
    graph = _graph(path, options)
    description = read_description(description_file(preset) if preset else path.with_suffix(".toml"))
    return Model(path.stem, description, graph, edge)


def _graph(path: Path, options: CodecOptions) -> Graph:
    with reading_bundle(path):
        return Graph(path.read_bytes(), options.provider, options.threads)
