"""H.264 or H.265 as the inner codec: a layer's codes are folded into 10-bit pictures, each coded alone."""

import numpy as np

from frame_codecs.fcm.conversion import ZERO_CODE
from frame_codecs.h26x import H264, H265, START_CODE, Standard, VideoDecoder, VideoEncoder
from frame_codecs.interface import DamagedFrameError
from frame_codecs.range_coding import Ints, RangeReader, RangeWriter

SIDE_PX = 128
_GREY = "gray10le"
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
        settings = f"{standard.faithful}:{_SETTINGS[standard]}"
        self._encoder = VideoEncoder(standard, (SIDE_PX, SIDE_PX), {}, settings, pixel_format=_GREY)
        self._standard = standard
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
        return self._encoder.encode_samples(plane)


class VideoReader:
    """Serves one frame."""

    def __init__(self, standard: Standard) -> None:
        self._decoder = VideoDecoder(standard, {"max_pixels": str(SIDE_PX**2)})

    def read(self, reader: RangeReader, classes: Ints) -> Ints:
        pictures = [self._decode(_read_bytes(reader)) for _ in range(0, len(classes), SIDE_PX**2)]
        return np.concatenate(pictures)[: len(classes)]

    def _decode(self, units: bytes) -> Ints:
        # FFmpeg gives grey H.264 empty planes of colour.
        picture = self._decoder.decode_frame(START_CODE + units, (_GREY, "yuv420p10le"))
        if (picture.width, picture.height) != (SIDE_PX, SIDE_PX):
            raise DamagedFrameError
        rows = np.frombuffer(bytes(picture.planes[0]), "<u2").reshape(SIDE_PX, -1)
        return np.asarray(rows[:, :SIDE_PX].take(_PIXELS), np.int32)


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
