"""Decoded frames into the formats that other programs read."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

from edge_sender.sources import Frame
from edge_sender.sources.developing import pixels_of
from firstk.files.replacing import OutputError, filling_folder, replacing_file
from frame_codecs.picture import Picture, Pixels
from protocol.fk_file import TICKS_PER_S

log = logging.getLogger(__name__)

_SMPTE_170M = 6  # BT.601's matrix, in ITU-T H.273.
_BLACK = (16, 128, 128)
_THINNEST_BAR_CHROMA_PX = 3
# A frame's length in ticks must fit 31 bits.
_LONGEST_MP4_FRAME_S = 6 * 3600
_X264_OPTIONS = {"crf": "16", "preset": "veryfast", "bf": "0"}


@dataclass(frozen=True)
class VideoMode:
    """For formats that hold one size and name one rate."""

    size: tuple[int, int]
    fps: Fraction


@dataclass(frozen=True)
class Output:
    path: Path
    write: Callable[[Iterable[Frame], Path, VideoMode], None]

    @property
    def is_taken(self) -> bool:
        return _numbered(self.path, 0).exists() if self.path.is_dir() else self.path.exists()


def output_named(name: str) -> Output:
    """The kind of output is told from its name."""
    path, by_suffix = Path(name), {".png": _write_png, ".y4m": _write_y4m, ".mp4": _write_mp4}
    if name.endswith("/") or (name and path.is_dir()):
        return Output(path, _write_folder)
    if path.suffix.lower() not in by_suffix:
        raise OutputError(
            f"cannot tell what to write to {name!r}; end it in .mp4, .y4m, .png, or / for a folder"
        )
    return Output(path, by_suffix[path.suffix.lower()])


def _numbered(folder: Path, index: int) -> Path:
    return folder / f"{index:06}.png"


def _png(picture: Picture) -> bytes:
    return cv2.imencode(".png", picture.to_bgr())[1].tobytes()


def _write_folder(frames: Iterable[Frame], path: Path, mode: VideoMode) -> None:
    count = 0
    with filling_folder(path) as staging:
        for frame in frames:
            _numbered(staging, count).write_bytes(_png(frame.picture))
            count += 1
    if (stale := _numbered(path, count)).exists():
        log.warning("%s and any after it were there before, and are not from this file", stale)


def _write_png(frames: Iterable[Frame], path: Path, mode: VideoMode) -> None:
    with replacing_file(path) as staged:
        staged.write_bytes(_png(next(iter(frames)).picture))


def _write_y4m(frames: Iterable[Frame], path: Path, mode: VideoMode) -> None:
    """By hand, as FFmpeg's muxer would copy every frame twice."""
    (width, height), rate = mode.size, f"{mode.fps.numerator}:{mode.fps.denominator}"
    with replacing_file(path) as staged, staged.open("wb") as out:
        out.write(f"YUV4MPEG2 W{width} H{height} F{rate} Ip A1:1 C420jpeg XCOLORRANGE=LIMITED\n".encode())
        for frame in frames:
            out.write(b"FRAME\n")
            out.writelines(np.ascontiguousarray(plane).data for plane in _planes(frame.picture, mode.size))


def _write_mp4(frames: Iterable[Frame], path: Path, mode: VideoMode) -> None:
    tick, fps = Fraction(1, TICKS_PER_S), max(mode.fps, Fraction(1, _LONGEST_MP4_FRAME_S))
    with replacing_file(path) as staged, av.open(str(staged), "w", options={"movflags": "faststart"}) as mp4:
        stream = mp4.add_stream("libx264", fps, _X264_OPTIONS)
        stream.width, stream.height = mode.size
        # H.264 cannot crop 4:2:0 to an odd size.
        stream.pix_fmt = "yuv444p" if stream.width % 2 or stream.height % 2 else "yuv420p"
        context = stream.codec_context
        stream.time_base = context.time_base = tick
        context.colorspace, context.color_range = _SMPTE_170M, ColorRange.MPEG
        context.color_primaries, context.color_trc = ColorPrimaries.BT709, ColorTrc.BT709

        def mux(raw: av.VideoFrame | None) -> None:
            for packet in stream.encode(raw):
                # Only the last frame's counts: any other lasts until the next.
                packet.duration = max(round(TICKS_PER_S / fps), 1)
                mp4.mux(packet)

        last_ticks, pts = None, 0
        for frame in frames:
            ticks = round(frame.time_s * TICKS_PER_S)
            if last_ticks is not None:
                pts += min(max(ticks - last_ticks, 1), _LONGEST_MP4_FRAME_S * TICKS_PER_S)
            last_ticks = ticks
            raw = _video_frame(_planes(frame.picture, mode.size))
            raw.pts, raw.time_base = pts, tick
            mux(raw)
        mux(None)


def _video_frame(planes: list[Pixels]) -> av.VideoFrame:
    height, width = planes[0].shape
    frame = av.VideoFrame(width, height, "yuv420p")
    frame.colorspace, frame.color_range = _SMPTE_170M, ColorRange.MPEG
    for pixels, plane in zip(planes, frame.planes, strict=True):
        pixels_of(plane)[:] = pixels
    return frame


def _planes(picture: Picture, size: tuple[int, int]) -> list[Pixels]:
    """At this size. A picture of a clearly different shape gets black bars rather than a stretch."""
    if picture.size == size:
        return [picture.y, picture.u, picture.v]
    (width, height), (own_width, own_height) = size, picture.size
    scale = min(width / own_width, height / own_height)
    # In chroma samples, so that all planes stay aligned.
    left, top = int(width - own_width * scale) // 4, int(height - own_height * scale) // 4
    if max(left, top) < _THINNEST_BAR_CHROMA_PX:
        left = top = 0
    inner = picture.resized(width - 4 * left, height - 4 * top)
    return [
        np.pad(plane, ((top * unit,) * 2, (left * unit,) * 2), constant_values=black)
        for plane, unit, black in zip((inner.y, inner.u, inner.v), (2, 1, 1), _BLACK, strict=True)
    ]
