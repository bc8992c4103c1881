"""A model that can be run: whole on pictures, or, if it was split, from the cut on."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, Self, runtime_checkable

from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError, CodecOptions, State
from frame_codecs.picture import Picture
from frame_codecs.vision.catalogue import model_path
from frame_codecs.vision.description import PRESETS, Description, description_file, read_description
from frame_codecs.vision.detections import USUAL_MIN_SCORE, Detection
from frame_codecs.vision.fitting import check_fit, declared_input, likely_preset
from frame_codecs.vision.outputs import Tensors, complaint_about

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

    def only(self, labels: Iterable[str]) -> Self:
        """The same, finding just these labels. With none, it is unchanged."""
        with _about(self.name):
            return replace(self, description=self.description.only(labels))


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
    """Every model of a split bundle, or one ONNX file, by its path or its name in the catalogue.

    A file is described by `preset`, or else by the TOML file beside it, or else by a preset that suits it.
    """
    path = model_path(path)
    if not path.is_dir():
        return [_open(path, preset, None, options)]
    if not (halves := sorted((path / SERVER_HALVES).glob("*.onnx"))):
        raise CodecError(f"{path} holds no model; give an ONNX file, or a bundle that `firstk split` wrote")
    edge = _graph(path / EDGE_HALF, options)
    return [_open(half, None, edge, options) for half in halves]


def finding_only(models: Sequence[Model], labels: Sequence[str]) -> list[Model]:
    """Those that have any of the labels, finding just these. With no labels, all of them as they are."""
    known = [label for model in models for label in model.description.output.labels]
    if complaint := complaint_about(labels, known):
        raise CodecError(f"{', '.join(model.name for model in models)}: {complaint}")
    shares = ([label for label in labels if label in model.description.output.labels] for model in models)
    return [model.only(share) for model, share in zip(models, shares, strict=True) if share or not labels]


def _open(path: Path, preset: str | None, edge: Graph | None, options: CodecOptions) -> Model:
    graph = _graph(path, options)
    with _about(f"{path} cannot look at pictures"):
        declared = declared_input(edge or graph)
    beside = path.with_suffix(".toml")
    if not (chosen := preset or (str(beside.absolute()) if beside.exists() else likely_preset(graph))):
        raise CodecError(
            f"nothing says what {path} takes and gives; describe it in {beside} (see docs/models.md), "
            f"or give --preset {' or '.join(PRESETS)}"
        )
    description = read_description(description_file(chosen), declared)
    with _about(f"{path} does not fit {f'the preset {chosen}' if chosen in PRESETS else chosen}"):
        check_fit(description, *filter(None, (edge, graph)))
    return Model(path.stem, description, graph, edge)


def _graph(path: Path, options: CodecOptions) -> Graph:
    try:
        path.open("rb").close()
    except OSError as error:
        raise CodecError(f"cannot read the model {path}: {error.strerror}; check the path and mode") from None
    with _about(str(path)):
        return Graph(path, options.provider, options.threads)


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except CodecError as error:
        raise CodecError(f"{subject}: {' '.join(str(error).split())}") from None
