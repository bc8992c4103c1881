"""The everyday codecs that firstk is measured against, each with settings from its coarsest up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import av
import cv2
import numpy as np

from codec_lab.measures.curves import Point, measure
from frame_codecs.picture import Picture, Pixels, chroma_size

_START_CODE = b"\0\0\1"
_X264_SEI = 6
# x265 takes no picture smaller than its largest block.
_LEAST_SIDE_PX = 64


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


def _video_point(encoder: str, decoder: str, footage: Footage, crf: int) -> Point:
    """The bare stream, with parameter sets counted once, as a .fk file's header is, and no banner."""
    runs = [footage.pictures] if footage.is_clip else [[picture] for picture in footage.pictures]
    decoded, size_bytes, parameter_sets = [], 0, set()
    for run in runs:
        packets = _encode_video(encoder, run, footage, crf)
        decoded += _decode_video(decoder, packets, *run[0].shape[1::-1])
        for unit in b"".join(packets).split(_START_CODE)[1:]:
            if _is_slice(decoder, unit):
                size_bytes += len(_START_CODE) + len(unit)
            elif decoder != "h264" or unit[0] != _X264_SEI:
                parameter_sets.add(_START_CODE + unit)
    return measure(footage.pictures, decoded, size_bytes + sum(map(len, parameter_sets)), footage.every)


def _is_slice(standard: str, unit: bytes) -> bool:
    """By its type: table 7-1 in ITU-T H.264 and in H.265."""
    return unit[0] & 0x1F <= 5 if standard == "h264" else unit[0] >> 1 < 32


def _encode_video(name: str, run: Sequence[Pixels], footage: Footage, crf: int) -> list[bytes]:
    encoder = av.CodecContext.create(name, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    height, width = run[0].shape[:2]
    encoder.width, encoder.height = (max(side + side % 2, _LEAST_SIDE_PX) for side in (width, height))
    encoder.pix_fmt, encoder.thread_count, encoder.gop_size = "yuv420p", 1, len(run) + 1
    rate = Fraction(footage.fps).limit_denominator(1001) or Fraction(1)
    encoder.framerate, encoder.time_base = rate, 1 / rate
    encoder.options = {
        "crf": str(crf),
        "preset": "veryfast" if footage.is_clip else "medium",
        "tune": "zerolatency",
    }
    if name == "libx265":
        encoder.options["x265-params"] = "log-level=none:info=0:pools=none"
    packets = []
    for index, bgr in enumerate(run):
        padding = ((0, encoder.height - height), (0, encoder.width - width), (0, 0))
        picture = Picture.from_bgr(np.pad(bgr, padding, mode="edge"))
        planes = np.concatenate([plane.ravel() for plane in (picture.y, picture.u, picture.v)])
        frame = av.VideoFrame.from_ndarray(planes.reshape(-1, encoder.width), "yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    return [bytes(packet) for packet in [*packets, *encoder.encode(None)]]


def _decode_video(name: str, packets: list[bytes], width: int, height: int) -> list[Pixels]:
    """Back to BGR as firstk's pictures go, so that neither side gains from its colour conversion."""
    decoder = av.CodecContext.create(name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    half_width, half_height = chroma_size(width, height)
    pictures = []
    for packet in [*map(av.Packet, packets), None]:
        for frame in decoder.decode(packet):
            y, chroma = np.split(np.asarray(frame.to_ndarray(), np.uint8), [frame.height])
            u, v = chroma.reshape(2, frame.height // 2, -1)[:, :half_height, :half_width]
            pictures.append(Picture(y[:height, :width], u, v).to_bgr())
    return pictures


_CRFS = range(51, 15, -5)
_AVIF_OPTIONS = (cv2.IMWRITE_AVIF_SPEED, 6, cv2.IMWRITE_AVIF_QUALITY)

STOCK_CODECS = (
    StockCodec(
        "JPEG",
        (1, 3, 5, 8, 12, 20, 35, 55, 75, 90),
        partial(_picture_point, ".jpg", [cv2.IMWRITE_JPEG_QUALITY]),
    ),
    StockCodec(
        "WebP", (1, 4, 10, 25, 50, 75, 90), partial(_picture_point, ".webp", [cv2.IMWRITE_WEBP_QUALITY])
    ),
    StockCodec("AVIF", (1, 10, 20, 32, 45, 60, 80), partial(_picture_point, ".avif", _AVIF_OPTIONS)),
    StockCodec("x264", _CRFS, partial(_video_point, "libx264", "h264")),
    StockCodec("x265", _CRFS, partial(_video_point, "libx265", "hevc")),
)
