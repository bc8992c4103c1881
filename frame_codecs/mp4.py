"""Pictures into an H.264 MP4 that keeps their real times."""

from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import av
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

from frame_codecs.picture import Picture, Pixels
from frame_codecs.planes import fitted_planes, pixels_of

_TICKS_PER_S = 90_000
# A frame's length in ticks must fit 31 bits.
_LONGEST_FRAME_S = 6 * 3600
_SMPTE_170M = 6  # BT.601's matrix, in ITU-T H.273.
_X264_OPTIONS = {"crf": "16", "preset": "veryfast", "bf": "0"}
_INDEXED = {"movflags": "faststart"}
# A pipe cannot be gone back over to write an index, so each piece, of this many microseconds, has its own.
_FRAGMENTED = {"movflags": "frag_keyframe+empty_moov+default_base_moof", "frag_duration": "2000000"}


def write_mp4(
    frames: Iterable[tuple[Picture, float]],
    out: str | BinaryIO,
    size: tuple[int, int],
    fps: Fraction,
    last_frame_s: float | None = None,
    threads: int = 0,
) -> None:
    """Each picture lasts from its time, in seconds, until the next; the last for 1 / `fps`, unless told.

    `out` is a path or a pipe. 0 threads means one for each core.
    """
    tick, fps = Fraction(1, _TICKS_PER_S), max(fps, Fraction(1, _LONGEST_FRAME_S))
    with av.open(out, "w", "mp4", options=_INDEXED if isinstance(out, str) else _FRAGMENTED) as mp4:
        stream = mp4.add_stream("libx264", fps, _X264_OPTIONS)
        context = stream.codec_context
        context.width, context.height = size
        # H.264 cannot crop 4:2:0 to an odd size.
        context.pix_fmt = "yuv444p" if context.width % 2 or context.height % 2 else "yuv420p"
        context.thread_count = threads
        stream.time_base = context.time_base = tick
        context.colorspace, context.color_range = _SMPTE_170M, ColorRange.MPEG
        context.color_primaries, context.color_trc = ColorPrimaries.BT709, ColorTrc.BT709

        def mux(raw: av.VideoFrame | None) -> None:
            for packet in stream.encode(raw):
                # Only the last frame's counts: any other lasts until the next.
                packet.duration = max(round(_TICKS_PER_S * (last_frame_s or 1 / fps)), 1)
                mp4.mux(packet)

        last_ticks, pts = None, 0
        for picture, time_s in frames:
            ticks = round(time_s * _TICKS_PER_S)
            if last_ticks is not None:
                pts += min(max(ticks - last_ticks, 1), _LONGEST_FRAME_S * _TICKS_PER_S)
            last_ticks = ticks
            raw = _video_frame(fitted_planes(picture, size))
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
