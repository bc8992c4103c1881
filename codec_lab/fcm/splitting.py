"""From models that share their first half to the files of one bundle."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from codec_lab.bundles import archive
from codec_lab.fcm.calibration import Calibration
from codec_lab.fcm.cuts import Cut, Structure, usual_cut
from codec_lab.fcm.halves import check_equal, halves, shaped
from codec_lab.fcm.task import Task
from frame_codecs.bundles import CODEC_FILE
from frame_codecs.fcm.bundle import TRANSFORM_FILE
from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.vision.model import EDGE_HALF, SERVER_HALVES, Model
from frame_codecs.vision.outputs import Boxes

_log = logging.getLogger(__name__)


class Whole:
    """A model that is yet to be split."""

    def __init__(self, path: Path, input_shape: Sequence[int]) -> None:
        self.path, self.onnx = path, shaped(path, input_shape)
        self.structure = Structure(self.onnx)
        self.cuts = self.structure.good_cuts()
        if not self.cuts:
            raise CodecError(f"{path} has no cut that only float feature maps cross; use --codec vcm with it")

    def cut(self, choice: str | None) -> Cut:
        """By its number in `cuts`, from 1, or by its tensors' names with commas between."""
        if choice is None:
            return usual_cut(self.cuts)
        if choice.isdecimal() and 1 <= int(choice) <= len(self.cuts):
            return self.cuts[int(choice) - 1]
        if cut := self.structure.cut_at([name.strip() for name in choice.split(",") if name.strip()]):
            return cut
        raise CodecError(
            f"{self.path} cannot be cut at {choice!r}; give a number from 1 to {len(self.cuts)}, "
            "or the names of feature maps that together carry all that follows"
        )


class Splitting:
    def __init__(self, paths: Sequence[Path], models: Sequence[Model], choice: str | None) -> None:
        """`models` are those at `paths`, opened."""
        if len({model.name for model in models}) < len(models):
            raise CodecError("two of the models have one name; rename a file")
        for model in models:
            if isinstance(model.description.output, Boxes):
                raise CodecError(
                    f"{model.name} suppresses its own overlaps, which hides what moves its answers; "
                    "export it without that step, or use --codec vcm with it"
                )
            if model.description.input != models[0].description.input:
                raise CodecError(f"{model.name} takes another input than {models[0].name}; split each alone")
        self._models = models
        wholes = [Whole(path, models[0].description.input.shape) for path in paths]
        self.cuts, self.cut = wholes[0].cuts, wholes[0].cut(choice)
        self._halves = [halves(whole.onnx, self._same_cut(whole)) for whole in wholes]

    def files(self, pictures: Iterable[Picture], duration_s: float) -> dict[str, bytes]:
        """By their paths in the bundle."""
        pictures, edge = iter(pictures), Graph(self._halves[0][0])
        first = next(pictures)
        pairs = list(zip(self._models, self._halves, strict=True))
        task = Task(edge, [self._checked(model, edge, Graph(server), first) for model, (_, server) in pairs])
        fit = Calibration(task, duration_s).fit(chain([first], pictures))
        files = {
            CODEC_FILE: b"fcm\n",
            EDGE_HALF: self._halves[0][0],
            TRANSFORM_FILE: archive(fit.to_arrays()),
        }
        for model, (_, server) in pairs:
            files[f"{SERVER_HALVES}/{model.name}.onnx"] = server
            files[f"{SERVER_HALVES}/{model.name}.toml"] = model.description.to_toml().encode()
        return files

    def _same_cut(self, whole: Whole) -> Cut:
        """Names and shares may differ between exports, so the nearest of the same shapes is taken."""
        cuts = filter(None, (whole.structure.cut_at(self.cut.tensors), *whole.cuts))
        alike = [cut for cut in cuts if cut.shapes == self.cut.shapes]
        if not alike:
            raise CodecError(f"{whole.path} has no cut like that of {self._models[0].name}; split each alone")
        return min(
            alike,
            key=lambda cut: (cut.tensors != self.cut.tensors, abs(cut.edge_share - self.cut.edge_share)),
        )

    def _checked(self, model: Model, edge: Graph, server: Graph, picture: Picture) -> Model:
        tensor = model.description.input.tensor(picture)
        difference = check_equal(
            model.graph(**{model.graph.input_names[0]: tensor}),
            list(server.named(edge.named({edge.input_names[0]: tensor})).values()),
            f"split there, {model.name} does not answer as it does whole; choose another --cut"
            + ("" if model is self._models[0] else f" before its weights part from {self._models[0].name}'s"),
        )
        _log.info("the halves of %s equal the whole, to within %.1g", model.name, difference)
        return replace(model, graph=server, edge=edge)
