"""From a picture to a model's input, and from a box in that input back to the picture."""

from typing import Literal

import cv2
import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from frame_codecs.picture import Picture
from frame_codecs.vision.detections import Box, Floats


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    width: PositiveInt
    height: PositiveInt
    colours: Literal["bgr", "rgb"] = "rgb"
    # `pad` keeps the picture's shape, at the top left.
    fit: Literal["pad", "stretch"] = "pad"
    pad_level: int = Field(0, ge=0, le=255)

    def tensor(self, picture: Picture) -> Floats:
        """Shaped (1, 3, height, width)."""
        width, height = self.filled_size(picture.size)
        canvas = np.full((self.height, self.width, 3), self.pad_level, np.uint8)
        canvas[:height, :width] = cv2.resize(picture.to_bgr(), (width, height))
        ordered = canvas if self.colours == "bgr" else canvas[:, :, ::-1]
        return np.ascontiguousarray(ordered.transpose(2, 0, 1)[None], np.float32)

    def filled_size(self, picture_size: tuple[int, int]) -> tuple[int, int]:
        """The part of the input that such a picture covers."""
        if self.fit == "stretch":
            return self.width, self.height
        scale = min(self.width / picture_size[0], self.height / picture_size[1])
        return max(round(scale * picture_size[0]), 1), max(round(scale * picture_size[1]), 1)

    def box_in_picture(self, box: Floats, picture_size: tuple[int, int]) -> Box:
        corners = np.array([box[:2], box[:2] + box[2:]], float)
        scaled = corners * picture_size / self.filled_size(picture_size)
        (left, top), (right, bottom) = scaled.clip(0, picture_size).tolist()
        return left, top, right - left, bottom - top
