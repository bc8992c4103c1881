"""H.264 or H.265 as the inner codec: a layer's codes are folded into 10-bit pictures, each coded alone."""

from fractions import Fraction

import av
import numpy as np

from frame_codecs.fcm.conversion import ZERO_CODE
from frame_codecs.h26x import H264, H265, START_CODE, Standard
from frame_codecs.interface import CodecError
from frame_codecs.range_coding import DamagedFrameError, Ints, RangeReader, RangeWriter

SIDE_PX = 128
# The lengths of most units are below the first, which then costs a byte.
_SHORT_BYTES, _LONGEST_BYTES = 255, 2**17
# Either quantiser is about one step. x264 counts 12 more for 10 bits.
_SETTINGS = {
    H264: "qp=17:ipratio=1:keyint=1:no-deblock=1:trellis=2",
    H265: "qp=5:ipratio=1:keyint=1:no-deblock=1:no-sao=1:rdoq-level=2:no-wpp=1:vui-timing-info=0",
}


def _folding() -> np.typing.NDArray[np.intp]:
    """The pixel of each code, in Z order, so that a short run fills a few whole blocks."""
    index, bits = np.arange(SIDE_PX**2), range(SIDE_PX.bit_length() - 1)
    x, y = (sum((index >> 2 * bit + axis & 1) << bit for bit in bits) for axis in (0, 1))
    return np.asarray(y * SIDE_PX + x, np.intp)


_PIXELS = _folding()


class VideoWriter:
    """Serves one stream."""

    def __init__(self, standard: Standard) -> None:
        try:
            context = av.CodecContext.create(f"lib{standard.library}", "w")
        except ValueError:
            raise CodecError(f"this PyAV has no {standard.library}; install its wheel from PyPI") from None
        assert isinstance(context, av.VideoCodecContext)
        context.width = context.height = SIDE_PX
        context.pix_fmt, context.thread_count, context.time_base = "gray10le", 1, Fraction(1, 25)
        settings = ":".join((standard.manners, standard.faithful, _SETTINGS[standard]))
        context.options = {"tune": "zerolatency", f"{standard.library}-params": settings}
        self._standard, self._context, self._count = standard, context, 0
        self._frame_writer: RangeWriter | None = None

    def write(self, writer: RangeWriter, codes: Ints, classes: Ints) -> None:
        for start in range(0, len(codes), SIDE_PX**2):
            units = self._standard.units(self._encode(codes[start : start + SIDE_PX**2]))
            # A frame's first picture brings the parameter sets for all of them.
            is_first, self._frame_writer = writer is not self._frame_writer, writer
            _write_bytes(writer, START_CODE.join(u for u in units if is_first or self._standard.is_slice(u)))

    def _encode(self, codes: Ints) -> bytes:
        plane = np.full((SIDE_PX, SIDE_PX), ZERO_CODE, np.uint16)
        plane.put(_PIXELS[: len(codes)], codes)
        picture = av.VideoFrame.from_ndarray(plane, "gray10le")
        picture.pts, self._count = self._count, self._count + 1
        return b"".join(map(bytes, self._context.encode(picture)))


class VideoReader:
    """Serves one frame."""

    def __init__(self, standard: Standard) -> None:
        context = av.CodecContext.create(standard.decoder_name, "r")
        assert isinstance(context, av.VideoCodecContext)
        context.thread_count, context.options = 1, {"max_pixels": str(SIDE_PX**2)}
        self._context = context

    def read(self, reader: RangeReader, classes: Ints) -> Ints:
        pictures = [self._decode(_read_bytes(reader)) for _ in range(0, len(classes), SIDE_PX**2)]
        return np.concatenate(pictures)[: len(classes)]

    def _decode(self, units: bytes) -> Ints:
        try:
            (picture,) = self._context.decode(av.Packet(START_CODE + units))
            codes = (
                np.frombuffer(bytes(picture.planes[0]), "<u2").reshape(SIDE_PX, -1)[:, :SIDE_PX].take(_PIXELS)
            )
        except (av.FFmpegError, ValueError, IndexError):
            raise DamagedFrameError from None
        return np.asarray(codes, np.int32)


def _write_bytes(writer: RangeWriter, data: bytes) -> None:
    writer.put_number(min(len(data), _SHORT_BYTES), _SHORT_BYTES + 1)
    if len(data) >= _SHORT_BYTES:
        writer.put_number(len(data), _LONGEST_BYTES)
    writer.put_uniform(np.frombuffer(data, np.uint8).astype(np.int32), np.full(len(data), 256, np.int32))


def _read_bytes(reader: RangeReader) -> bytes:
    length = reader.get_number(_SHORT_BYTES + 1)
    if length == _SHORT_BYTES:
        length = reader.get_number(_LONGEST_BYTES)
    return reader.get_uniform(np.full(length, 256, np.int32)).astype(np.uint8).tobytes()
