"""The stock codecs that accuracy is measured against, set as someone who feeds a model would set them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from codec_lab.measures.tally import Tally
from frame_codecs.h26x import H264, H265, KEY_FRAME_RATIO, Standard, VideoDecoder, VideoEncoder
from frame_codecs.picture import Picture

_QPS = (51, 47, 43, 39, 35, 30, 24)
_JPEG_QUALITIES = (4, 7, 11, 17, 27, 45, 70, 90)


@dataclass(frozen=True)
class Anchor:
    # From the coarsest up.
    settings: Sequence[int]
    # Gives each picture back as it decodes at a setting, and counts the bytes.
    transcode: Callable[[Iterable[Picture], int, Tally], Iterator[Picture]]


def _jpeg(pictures: Iterable[Picture], quality: int, tally: Tally) -> Iterator[Picture]:
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
    for picture in pictures:
        file = cv2.imencode(".jpg", picture.to_bgr(), options)[1]
        tally.add_jpeg(file.tobytes())
        yield Picture.from_bgr(np.asarray(cv2.imdecode(file, cv2.IMREAD_COLOR), np.uint8))


def _video(
    standard: Standard, predicts: bool, pictures: Iterable[Picture], qp: int, tally: Tally
) -> Iterator[Picture]:
    settings = f"{standard.faithful}:qp={qp}:ipratio={KEY_FRAME_RATIO if predicts else 1}"
    size = None
    for picture in pictures:
        if not predicts or picture.size != size:
            size = picture.size
            encoder = VideoEncoder(standard, size, {"preset": "medium"}, settings)
            decoder = VideoDecoder(standard)
        stream = encoder.encode(picture)
        tally.add_video(standard, stream)
        yield decoder.decode(stream).cropped(*picture.size)


def anchors(is_clip: bool) -> dict[str, Anchor]:
    named = {"jpeg": Anchor(_JPEG_QUALITIES, _jpeg)}
    for standard in (H264, H265):
        named[standard.library] = Anchor(_QPS, partial(_video, standard, is_clip))
        named[f"{standard.library}-intra"] = Anchor(_QPS, partial(_video, standard, False))
    return named
