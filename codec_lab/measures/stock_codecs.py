"""The everyday codecs that firstk is measured against, each with settings from its coarsest up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from codec_lab.measures.curves import Point, measure
from codec_lab.measures.tally import Tally
from frame_codecs.h26x import H264, H265, Standard, VideoDecoder, VideoEncoder
from frame_codecs.picture import Picture, Pixels

_CRFS = range(51, 15, -5)
_AVIF_OPTIONS = (cv2.IMWRITE_AVIF_SPEED, 6, cv2.IMWRITE_AVIF_QUALITY)


@dataclass(frozen=True)
class Footage:
    """What is measured, in BGR: a clip, or pictures that are each coded alone."""

    pictures: Sequence[Pixels]
    is_clip: bool
    fps: float
    # Quality is measured on every so many pictures.
    every: int = 1


@dataclass(frozen=True)
class StockCodec:
    name: str
    settings: Sequence[int]
    point: Callable[[Footage, int], Point]


def _picture_point(suffix: str, options: Sequence[int], footage: Footage, quality: int) -> Point:
    """Each picture is a file of its own, so those that are not measured need not be coded."""
    sample = footage.pictures[:: footage.every]
    files = [cv2.imencode(suffix, picture, [*options, quality])[1] for picture in sample]
    decoded = [np.asarray(cv2.imdecode(file, cv2.IMREAD_COLOR), np.uint8) for file in files]
    return measure(sample, decoded, sum(file.size for file in files))


def _video_point(standard: Standard, chosen: Mapping[str, str], footage: Footage, crf: int) -> Point:
    """Back to BGR as firstk's pictures go, so that neither side gains from its colour conversion."""
    runs = [footage.pictures] if footage.is_clip else [[picture] for picture in footage.pictures]
    options = {"crf": str(crf), "preset": "veryfast" if footage.is_clip else "medium", **chosen}
    decoded, tally = [], Tally()
    for run in runs:
        size = run[0].shape[1], run[0].shape[0]
        encoder, decoder = VideoEncoder(standard, size, options, fps=footage.fps), VideoDecoder(standard)
        for bgr in run:
            tally.add_video(standard, stream := encoder.encode(Picture.from_bgr(bgr)))
            decoded.append(decoder.decode(stream).cropped(*size).to_bgr())
    return measure(footage.pictures, decoded, tally.size_bytes, footage.every)


def stock_video(name: str, standard: Standard, options: Mapping[str, str] | None = None) -> StockCodec:
    """`options` are FFmpeg's, in place of the usual ones."""
    return StockCodec(name, _CRFS, partial(_video_point, standard, options or {}))


JPEG = StockCodec(
    "JPEG", (1, 3, 5, 8, 12, 20, 35, 55, 75, 90), partial(_picture_point, ".jpg", [cv2.IMWRITE_JPEG_QUALITY])
)
STOCK_CODECS = (
    JPEG,
    StockCodec(
        "WebP", (1, 4, 10, 25, 50, 75, 90), partial(_picture_point, ".webp", [cv2.IMWRITE_WEBP_QUALITY])
    ),
    StockCodec("AVIF", (1, 10, 20, 32, 45, 60, 80), partial(_picture_point, ".avif", _AVIF_OPTIONS)),
    stock_video("x264", H264),
    stock_video("x265", H265),
)
