"""A picture's planes as FFmpeg and video files hold them."""

from typing import cast

import numpy as np
from av.video.plane import VideoPlane

from frame_codecs.picture import Picture, Pixels

_BLACK = (16, 128, 128)
_THINNEST_BAR_CHROMA_PX = 3


def pixels_of(plane: VideoPlane) -> Pixels:
    # A plane is a buffer, though PyAV's stubs do not say so.
    rows = np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, abs(plane.line_size))
    return rows[:: 1 if plane.line_size > 0 else -1, : plane.width]


def fitted_planes(picture: Picture, size: tuple[int, int]) -> list[Pixels]:
    """At this size. A picture of a clearly different shape gets black bars rather than a stretch."""
    if picture.size == size:
        return list(picture.planes)
    (width, height), (own_width, own_height) = size, picture.size
    scale = min(width / own_width, height / own_height)
    # In chroma samples, so that all planes stay aligned.
    left, top = int(width - own_width * scale) // 4, int(height - own_height * scale) // 4
    if max(left, top) < _THINNEST_BAR_CHROMA_PX:
        left = top = 0
    inner = picture.resized(width - 4 * left, height - 4 * top)
    return [
        np.pad(plane, ((top * unit,) * 2, (left * unit,) * 2), constant_values=black)
        for plane, unit, black in zip(inner.planes, (2, 1, 1), _BLACK, strict=True)
    ]
