"""What the features are for: the server's halves, seen as a function that can be nudged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frame_codecs.graph import Graph
from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Floats
from frame_codecs.vision.model import Model

# One for each scale, shaped (channels, height, width).
Features = list[Floats]
# Of a feature map's deviation: small enough to be linear, and large enough to outweigh rounding.
NUDGE = 0.04


@dataclass(frozen=True)
class Guesses:
    """Those of every model, one a row, always in the same order."""

    # Left, top, right and bottom.
    edges: Floats
    scores: Floats

    @property
    def sizes(self) -> Floats:
        """The width or height that each edge's error is judged by."""
        return np.tile(np.maximum(self.edges[:, 2:] - self.edges[:, :2], 1), 2)


class Task:
    def __init__(self, edge: Graph, models: Sequence[Model]) -> None:
        self.input = models[0].description.input
        self._edge, self._models = edge, models

    def features(self, picture: Picture) -> Features:
        return [each[0] for each in self._edge(**{self._edge.input_names[0]: self.input.tensor(picture)})]

    def guesses(self, features: Features) -> Guesses:
        tensors = {name: each[None] for name, each in zip(self._edge.output_names, features, strict=True)}
        found = [model.description.candidates(model.graph.named(tensors)) for model in self._models]
        boxes, labels = np.vstack([each.boxes for each in found]), max(each.scores.shape[1] for each in found)
        scores = [np.pad(each.scores, ((0, 0), (0, labels - each.scores.shape[1]))) for each in found]
        return Guesses(np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]), np.vstack(scores))

    def nudged(self, features: Features, scale: int, where: tuple[int | slice, ...], by: Floats) -> Guesses:
        """The guesses with `by` added to a part of one feature map."""
        before = features[scale][where].copy()
        features[scale][where] += by
        try:
            return self.guesses(features)
        finally:
            features[scale][where] = before
