"""The sizes at which a live picture may be sent, and fast scaling to them."""

import math
from functools import lru_cache

import av
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from frame_codecs.picture import MAX_AREA_PX, MAX_SIDE_PX, MIN_SIDE_PX, Picture, Pixels, chroma_size
from frame_codecs.planes import pixels_of

# Width and height.
Size = tuple[int, int]

# The rungs of the size ladder, as shares of the full width. Each has about half the pixels of the one above.
SCALES = (1, 0.7, 0.5, 0.35, 0.25, 0.18, 0.125)
SHORTEST_LONG_SIDE_PX = 96
# When it shrinks, FFmpeg widens this filter to cover every source pixel.
INTERPOLATION = Interpolation.BILINEAR | Interpolation.ACCURATE_RND


@lru_cache
def size_at_rung(full_size: Size, rung: int) -> Size:
    scale = max(SCALES[rung], SHORTEST_LONG_SIDE_PX / max(full_size), MIN_SIDE_PX / min(full_size))
    if scale >= 1:
        return full_size
    return 2 * round(full_size[0] * scale / 2), 2 * round(full_size[1] * scale / 2)


@lru_cache
def rung_within(full_size: Size, max_area_px: float) -> int:
    """The highest rung whose size has no more pixels than this, or else the lowest rung."""
    fitting = (rung for rung in range(len(SCALES)) if math.prod(size_at_rung(full_size, rung)) <= max_area_px)
    return next(fitting, len(SCALES) - 1)


def size_within_codec_limits(size: Size) -> Size:
    """This size, or the largest of the same shape that is not too large for the codecs."""
    scale = min(MAX_SIDE_PX / max(size), math.sqrt(MAX_AREA_PX / math.prod(size)))
    if scale >= 1:
        return size
    return 2 * int(size[0] * scale / 2), 2 * int(size[1] * scale / 2)


def scale_picture(picture: Picture, size: Size) -> Picture:
    """Like `Picture.resized`, but by FFmpeg, which is several times faster at most ratios."""
    if size == picture.size:
        return picture
    half, reformatter = chroma_size(*size), VideoReformatter()

    def scaled(plane: Pixels, to: Size) -> Pixels:
        frame = av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(plane), "gray")
        return pixels_of(reformatter.reformat(frame, *to, interpolation=INTERPOLATION, threads=1).planes[0])

    return Picture(scaled(picture.y, size), scaled(picture.u, half), scaled(picture.v, half))
