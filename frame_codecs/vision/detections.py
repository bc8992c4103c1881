"""What a model finds, and the way there from its many overlapping guesses."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
# Left, top, width and height.
Box = tuple[float, float, float, float]

USUAL_MIN_SCORE = 0.3
MAX_DETECTIONS = 1000
# Suppression takes time by the square of this.
_MAX_GUESSES = 10_000


@dataclass(frozen=True)
class Detection:
    label: str
    score: float
    # In the picture's pixels. A classifier's is the whole picture.
    box: Box
    # The same from frame to frame for one object, once a `Tracker` has seen it.
    track: int | None = None

    def to_json(self) -> dict[str, object]:
        box = [round(side, 2) for side in self.box]
        track = {} if self.track is None else {"track": self.track}
        return {"label": self.label, "score": round(self.score, 5), "box": box, **track}


@dataclass(frozen=True)
class Candidates:
    """A model's raw guesses, one a row."""

    # Shaped (rows, 4), as `Box` is, in the pixels of the model's input.
    boxes: Floats
    # Shaped (rows, labels).
    scores: Floats

    def survivors(
        self, labels: Sequence[str], min_score: float, max_overlap: float
    ) -> list[tuple[str, float, Floats]]:
        """Best first. Of those with one label that overlap by more than this IoU, only the best is left."""
        rows, columns = np.nonzero(self.scores >= min_score)
        sound = np.isfinite(self.boxes[rows]).all(axis=1)
        rows, columns = rows[sound], columns[sound]
        best = np.argsort(-self.scores[rows, columns], kind="stable")[:_MAX_GUESSES]
        rows, columns = rows[best], columns[best]
        boxes, scores = self.boxes[rows], self.scores[rows, columns]
        kept = cv2.dnn.NMSBoxesBatched(boxes.tolist(), scores.tolist(), columns.tolist(), 0, max_overlap)
        return [(labels[columns[at]], float(scores[at]), boxes[at]) for at in kept[:MAX_DETECTIONS]]
