"""Blank parts of a picture give wild features, from which the transform would make up objects."""

import cv2
import numpy as np

from frame_codecs.fcm.transform import Transform
from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Floats
from frame_codecs.vision.inputs import Input

# Brightness is averaged over squares of this side, which evens out a sensor's noise.
_SQUARE_PX = 4
_BLANK_WITHIN_LEVELS = 8
# The middle of a large plain object may be blank too, so a cell that the probe is sure of is left alone.
_SURE_LOG2_SCORE = -1.5


class Blanks:
    def __init__(self, picture: Picture, described: Input) -> None:
        size = np.maximum(np.array([described.width, described.height]) // _SQUARE_PX, 1)
        filled = np.maximum(np.array(described.filled_size(picture.size)) // _SQUARE_PX, 1)
        left, top = np.array(described.filled_origin(picture.size)) // _SQUARE_PX
        squares = cv2.resize(picture.y, filled.tolist(), interpolation=cv2.INTER_AREA)
        # The padding repeats the picture's border, whose edge is no object.
        rows, columns = (
            np.clip(np.arange(size[n]) - at, 0, filled[n] - 1) for n, at in ((1, top), (0, left))
        )
        self._squares = squares[rows][:, columns]

    def calmed(self, features: Floats, transform: Transform) -> Floats:
        """The features, with plain background in each cell that has nothing to see within two cells."""
        side = 5 * -(-len(self._squares) // int(transform.size[0])) | 1
        ranges = cv2.morphologyEx(self._squares, cv2.MORPH_GRADIENT, np.ones((side, side), np.uint8))
        ranges = cv2.resize(ranges, transform.size[::-1].tolist(), interpolation=cv2.INTER_NEAREST_EXACT)
        is_blank = ranges <= _BLANK_WITHIN_LEVELS
        if not is_blank.any():
            return features
        if not is_blank.all():
            # These scores cannot serve for the seeds, which come from the features once they are calmed.
            is_blank &= transform.probe.log2_scores(features) < _SURE_LOG2_SCORE
        return np.where(is_blank, transform.background[:, None, None], features)
