"""H.264 and H.265 through PyAV, a picture in and a picture out. x264 and x265 are under the GPL."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError, DamagedFrameError
from frame_codecs.picture import Picture
from frame_codecs.planes import pixels_of

START_CODE = b"\0\0\1"
COARSEST_QP = 51
# Of the steps, so that a key frame which a whole clip leans on is 6 QP finer than the rest.
KEY_FRAME_RATIO = 2
# x265 takes no picture smaller than its largest block.
LEAST_SIDE_PX = 64
_H264_SEI = 6
_NEVER = 1 << 30


@dataclass(frozen=True)
class Standard:
    # The encoder's name, and FFmpeg's for the decoder.
    library: str
    decoder_name: str
    # Settings that keep the library silent and on one thread.
    manners: str
    # For a model rather than an eye: the least error, with no bits spent on looks.
    faithful: str

    def is_slice(self, unit: bytes) -> bool:
        """By its type: table 7-1 in ITU-T H.264 and in H.265."""
        return unit[0] & 0x1F <= 5 if self is H264 else unit[0] >> 1 < 32

    def units(self, stream: bytes) -> list[bytes]:
        """The units of a byte stream, less their start codes and x264's banner."""
        units = (unit.rstrip(b"\0") for unit in stream.split(START_CODE)[1:])
        return [unit for unit in units if unit and not (self is H264 and unit[0] == _H264_SEI)]


H264 = Standard("x264", "h264", "threads=1", "psy=0:aq-mode=0")
H265 = Standard("x265", "hevc", "log-level=none:info=0:pools=none", "psy-rd=0:psy-rdoq=0:aq-mode=0")


class VideoEncoder:
    """One key frame, then low delay: each picture's bytes come out before the next goes in."""

    def __init__(
        self,
        standard: Standard,
        size: tuple[int, int],
        options: Mapping[str, str],
        settings: str = "",
        fps: float = 25,
        pixel_format: str = "yuv420p",
    ) -> None:
        """`options` are FFmpeg's, and `settings` the library's own, as a=1:b=2."""
        try:
            context = av.CodecContext.create(f"lib{standard.library}", "w")
        except ValueError:
            raise CodecError(f"this PyAV has no {standard.library}; install its wheel from PyPI") from None
        assert isinstance(context, av.VideoCodecContext)
        context.width, context.height = (max(side + side % 2, LEAST_SIDE_PX) for side in size)
        context.pix_fmt, context.thread_count, context.gop_size = pixel_format, 1, _NEVER
        rate = Fraction(fps).limit_denominator(1001) or Fraction(1)
        context.framerate, context.time_base = rate, 1 / rate
        own = ":".join(filter(None, (standard.manners, settings)))
        context.options = {"tune": "zerolatency", **options, f"{standard.library}-params": own}
        self._context, self._count = context, 0

    def encode(self, picture: Picture) -> bytes:
        whole = picture.padded(self._context.width, self._context.height)
        planes = np.concatenate([plane.ravel() for plane in whole.planes])
        return self.encode_samples(planes.reshape(-1, self._context.width))

    def encode_samples(self, samples: NDArray[Any]) -> bytes:
        """Laid out as PyAV has this encoder's pixel format."""
        frame = av.VideoFrame.from_ndarray(samples, str(self._context.pix_fmt))
        frame.pts, self._count = self._count, self._count + 1
        return b"".join(map(bytes, self._context.encode(frame)))


class VideoDecoder:
    def __init__(self, standard: Standard, options: Mapping[str, str] | None = None) -> None:
        context = av.CodecContext.create(standard.decoder_name, "r")
        assert isinstance(context, av.VideoCodecContext)
        context.thread_count, context.options = 1, dict(options or {})
        self._context = context

    def decode(self, stream: bytes) -> Picture:
        """One picture of a low-delay stream. Its planes are the decoder's own memory, and not a copy."""
        return Picture(*map(pixels_of, self.decode_frame(stream, ("yuv420p",)).planes))

    def decode_frame(self, stream: bytes, pixel_formats: Collection[str]) -> av.VideoFrame:
        try:
            frames = self._context.decode(av.Packet(stream))
        except av.FFmpegError:
            frames = []
        if len(frames) != 1 or frames[0].format.name not in pixel_formats:
            raise DamagedFrameError
        return frames[0]
