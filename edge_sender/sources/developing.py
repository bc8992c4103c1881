"""From a frame as FFmpeg decodes it to a Picture: the right colours, the right way up."""

import struct
from dataclasses import dataclass
from typing import Self

import av
import numpy as np
from av.video.reformatter import (
    ColorPrimaries,
    ColorRange,
    Colorspace,
    ColorTrc,
    VideoReformatter,
)

from edge_sender.scaling import INTERPOLATION, Size, scale_picture
from frame_codecs.picture import Picture, Pixels
from frame_codecs.planes import pixels_of

# ITU-T H.273 matrix coefficients: unspecified, which FFmpeg too takes for BT.601, and BT.601's two names.
_BT601_MATRICES = (2, 5, 6)
_HDR_TRANSFERS = (ColorTrc.SMPTE2084, ColorTrc.ARIB_STD_B67)


@dataclass(frozen=True)
class Orientation:
    transpose: bool = False
    flip_across: bool = False
    flip_down: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame) -> Self:
        """The display matrix shows the pixel (x, y) at (ax + cy, bx + dy): ISO/IEC 14496-12, 6.2.2."""
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix))
        return cls(True, c < 0, b < 0) if abs(b) > abs(a) else cls(False, a < 0, d < 0)

    def upright(self, plane: Pixels) -> Pixels:
        turned = plane.T if self.transpose else plane
        return np.ascontiguousarray(turned[:: -1 if self.flip_down else 1, :: -1 if self.flip_across else 1])


class Developer:
    """Serves one stream, from one thread at a time. A frame that needs no change is not even copied."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()
        self._orientation: Orientation | None = None

    def develop(self, frame: av.VideoFrame) -> Picture:
        return self.develop_at(frame, self.upright_size(frame, (frame.width, frame.height)))

    def develop_at(self, frame: av.VideoFrame, size: Size) -> Picture:
        """At this upright size."""
        # Swapping the sides is its own inverse.
        stored_size = self.upright_size(frame, size)
        converted = self._in_picture_colours(frame, stored_size)
        stored = scale_picture(Picture(*map(pixels_of, converted.planes)), stored_size)
        return Picture(*map(self._orientation_of(frame).upright, stored.planes))

    def upright_size(self, frame: av.VideoFrame, stored_size: Size) -> Size:
        return stored_size[::-1] if self._orientation_of(frame).transpose else stored_size

    def _orientation_of(self, frame: av.VideoFrame) -> Orientation:
        self._orientation = self._orientation or Orientation.of(frame)
        return self._orientation

    def _in_picture_colours(self, frame: av.VideoFrame, size: Size) -> av.VideoFrame:
        """It is scaled to `size` in the same pass, unless it is HDR."""
        is_bt601 = frame.colorspace in _BT601_MATRICES and frame.color_range != ColorRange.JPEG
        if is_bt601 and frame.format.name == "yuv420p" and size == (frame.width, frame.height):
            return frame
        is_hdr = frame.color_trc in _HDR_TRANSFERS
        # FFmpeg would spend seconds building its HDR tables again at each change of size.
        width, height = (frame.width, frame.height) if is_hdr else size
        return self._reformatter.reformat(
            frame,
            width,
            height,
            format="yuv420p",
            dst_colorspace=Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
            dst_color_trc=ColorTrc.BT709 if is_hdr else None,
            dst_color_primaries=ColorPrimaries.BT709 if is_hdr else None,
            interpolation=INTERPOLATION,
            threads=1,
        )
