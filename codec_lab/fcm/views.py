"""Calibration pictures, with mosaics and close-ups of them, so that objects come in every size."""

import cv2
import numpy as np

from codec_lab.fcm.task import Task
from frame_codecs.picture import Picture, Pixels

MOSAIC_SHARE, CLOSE_UP_SHARE = 0.45, 0.15
# A camera is sometimes covered, dazzled or in the dark, and no object must then be made up.
FADED_SHARE, _LEAST_CONTRAST = 0.12, 0.004
_FRAME_SHAPES = ((1, 1), (0.75, 1), (0.56, 1), (1, 0.75))
_CLOSE_UP_SIDE_SHARES = (0.25, 0.7)
_MOSAIC_SIDES = (2, 2, 3)
_LEAST_SIDE_SHARE = 0.65
# So that a picture in which nothing is found is still shown now and then.
_LEAST_INTEREST = 0.1


class Views:
    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task, self._rng = task, rng
        self._pictures: list[Picture] = []
        self._interests: list[float] = []
        self.best_score = 0.0

    def __len__(self) -> int:
        return len(self._pictures)

    def add(self, picture: Picture) -> None:
        filled_size = self._task.input.filled_size(picture.size)
        picture = picture.resized(*min(filled_size, picture.size))
        scores = self._task.guesses(self._task.features(picture)).scores.max(1)
        self._pictures.append(picture)
        self._interests.append(_LEAST_INTEREST + float(np.linalg.norm(scores)))
        self.best_score = max(self.best_score, float(scores.max()))

    def any(self) -> Picture:
        bgr = self._flipped_or_not(self._rng.integers(len(self)))
        return self._faded(bgr) if self._rng.random() < FADED_SHARE else self._varied(bgr)

    def busy(self) -> Picture:
        """One that is likely to show many objects."""
        return self._varied(self._interesting(power=3))

    def mosaic(self) -> Picture:
        side, described = self._rng.choice(_MOSAIC_SIDES), self._task.input
        tile = -(-described.width // side), -(-described.height // side)
        tiles = [cv2.resize(self._interesting(), tile, interpolation=cv2.INTER_AREA) for _ in range(side**2)]
        whole = np.vstack([np.hstack(tiles[row::side]) for row in range(side)])
        height = int(len(whole) * self._rng.uniform(_LEAST_SIDE_SHARE, 1))
        return Picture.from_bgr(np.asarray(whole[: max(height, 1)], np.uint8))

    def _varied(self, bgr: Pixels) -> Picture:
        draw = self._rng.random()
        if draw < MOSAIC_SHARE:
            return self.mosaic()
        if draw < MOSAIC_SHARE + CLOSE_UP_SHARE:
            height, width = np.ceil(
                self._rng.uniform(*_CLOSE_UP_SIDE_SHARES) * np.array(bgr.shape[:2])
            ).astype(int)
            top, left = self._rng.integers((bgr.shape[0] - height + 1, bgr.shape[1] - width + 1))
            bgr = bgr[top : top + height, left : left + width]
        return Picture.from_bgr(bgr)

    def _faded(self, bgr: Pixels) -> Picture:
        rng = self._rng
        height, width = np.ceil(rng.choice(_FRAME_SHAPES) * bgr.shape[:2]).astype(int)
        contrast, level = (
            _LEAST_CONTRAST ** rng.uniform(0.2, 1.2),
            rng.choice((0, 255, *rng.uniform(0, 255, 2))),
        )
        noise = rng.choice((0, rng.uniform(0, 6))) * rng.standard_normal((height, width, 1))
        faded = level + contrast * (bgr[:height, :width] - level) + noise
        return Picture.from_bgr(faded.round().clip(0, 255).astype(np.uint8))

    def _interesting(self, power: float = 1) -> Pixels:
        odds = np.power(self._interests, power)
        return self._flipped_or_not(self._rng.choice(len(self), p=odds / odds.sum()))

    def _flipped_or_not(self, index: int | np.integer) -> Pixels:
        return np.ascontiguousarray(self._pictures[index].to_bgr()[:, :: self._rng.choice((1, -1))])
