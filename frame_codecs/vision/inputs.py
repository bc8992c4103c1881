"""From a picture to a model's input, and from a box in that input back to the picture."""

from typing import Annotated, Any, Literal, Self

import cv2
import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveFloat, model_validator

from frame_codecs.picture import MAX_SIDE_PX, Picture, Pixels
from frame_codecs.vision.detections import Box, Floats

# One number stands for all channels.
_PER_CHANNEL = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else (given,))


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    width: int = Field(gt=0, le=MAX_SIDE_PX)
    height: int = Field(gt=0, le=MAX_SIDE_PX)
    colours: Literal["bgr", "rgb", "grey"] = "rgb"
    # All but `stretch` keep the picture's shape: `pad` at the top left, and `crop` by cutting off its sides.
    fit: Literal["pad", "centre", "crop", "stretch"] = "pad"
    pad_level: int = Field(0, ge=0, le=255)
    # A level from 0 to 255 becomes (level × scale − mean) / deviation.
    scale: PositiveFloat = 1.0
    mean: Annotated[tuple[float, ...], _PER_CHANNEL] = (0.0,)
    deviation: Annotated[tuple[PositiveFloat, ...], _PER_CHANNEL] = (1.0,)
    layout: Literal["nchw", "nhwc"] = "nchw"
    type: Literal["float32", "float16", "uint8", "int8"] = "float32"

    @property
    def shape(self) -> tuple[int, ...]:
        size = self.height, self.width
        return (1, self._channel_count, *size) if self.layout == "nchw" else (1, *size, self._channel_count)

    def tensor(self, picture: Picture) -> NDArray[Any]:
        values = self._canvas(picture).transpose(2, 0, 1).astype(np.float32, order="C")
        if (self.scale, self.mean, self.deviation) != (1, (0,), (1,)):
            values *= self.scale
            values -= np.reshape(self.mean, (-1, 1, 1))
            values /= np.reshape(self.deviation, (-1, 1, 1))
        if np.issubdtype(self.type, np.integer):
            values = values.round().clip(np.iinfo(self.type).min, np.iinfo(self.type).max)
        ordered = values if self.layout == "nchw" else values.transpose(1, 2, 0)
        return np.ascontiguousarray(ordered[None], self.type)

    def filled_size(self, picture_size: tuple[int, int]) -> tuple[int, int]:
        """Such a picture's size in the input's pixels. With `crop` it overhangs."""
        if self.fit == "stretch":
            return self.width, self.height
        scale = (max if self.fit == "crop" else min)(
            self.width / picture_size[0], self.height / picture_size[1]
        )
        return max(round(scale * picture_size[0]), 1), max(round(scale * picture_size[1]), 1)

    def filled_origin(self, picture_size: tuple[int, int]) -> tuple[int, int]:
        """Where its top left corner lies."""
        width, height = self.filled_size(picture_size)
        return (0, 0) if self.fit == "pad" else ((self.width - width) // 2, (self.height - height) // 2)

    def box_in_picture(self, box: Floats, picture_size: tuple[int, int]) -> Box:
        corners = np.array([box[:2], box[:2] + box[2:]], float) - self.filled_origin(picture_size)
        scaled = corners * picture_size / self.filled_size(picture_size)
        (left, top), (right, bottom) = scaled.clip(0, picture_size).tolist()
        return left, top, right - left, bottom - top

    @property
    def _channel_count(self) -> int:
        return 1 if self.colours == "grey" else 3

    def _canvas(self, picture: Picture) -> Pixels:
        """Shaped (height, width, channels)."""
        left, top = self.filled_origin(picture.size)
        scaled = cv2.resize(picture.to_bgr(), self.filled_size(picture.size))
        shown = scaled[max(-top, 0) : self.height - top, max(-left, 0) : self.width - left]
        canvas = np.full((self.height, self.width, 3), self.pad_level, np.uint8)
        canvas[max(top, 0) :, max(left, 0) :][: shown.shape[0], : shown.shape[1]] = shown
        if self.colours == "grey":
            return np.asarray(cv2.cvtColor(canvas, cv2.COLOR_BGR2GRAY), np.uint8)[:, :, None]
        return canvas if self.colours == "bgr" else canvas[:, :, ::-1]

    @model_validator(mode="after")
    def _has_a_figure_for_each_channel(self) -> Self:
        if not {len(self.mean), len(self.deviation)} <= {1, self._channel_count}:
            raise ValueError("mean and deviation are each one number, or one for every channel")
        return self
