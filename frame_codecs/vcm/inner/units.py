"""The little that VCM needs to know of H.264's and H.265's syntax."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

from frame_codecs.h26x import H264, H265
from frame_codecs.interface import CodecError, DamagedFrameError

# Typical parameter sets, as a dictionary for deflate. It is part of the format, and must never change.
_USUAL_SETS = bytes.fromhex(
    "0000016764000dacb40d0fd0800000030080000019478a155000000168ee3cb0"
    "00000140010c01ffff01600000030090000003000003003cba0240"
    "00000142010101600000030090000003000003003ca00d080f165ba924ca668080000003008000000c84"
    "0000014401c1718112"
)
_MOST_SET_BYTES = 1024
_RAW_DEFLATE = -15
# Nothing is taken from earlier pictures but the samples of the last.
_ONE_REFERENCE = "ref=1:weightp=0:scenecut=0"


@dataclass(frozen=True)
class Dialect:
    settings: str
    block_px: int
    # Of a predicted slice. It never varies, so it is not sent.
    unit_header: bytes
    # Rewrites the first three bytes of such a slice's header.
    renumbered: Callable[[int], int | None]

    def as_second_picture(self, unit: bytes) -> bytes:
        """A predicted slice from anywhere in a stream, as if it came straight after the key frame."""
        body = unit.removeprefix(self.unit_header)
        if body == unit or (start := self.renumbered(int.from_bytes(body[:3]))) is None:
            raise CodecError("this PyAV's encoder writes slices that vcm does not know; give another --inner")
        return start.to_bytes(3) + body[3:]


def _h264_renumbered(start: int) -> int | None:
    """ITU-T H.264, 7.3.3: seven bits say a whole P picture, and the next four are frame_num."""
    return start & ~(0xF << 13) | 1 << 13 if start >> 17 == 0b1_00110_1 else None


def _h265_renumbered(start: int) -> int | None:
    """ITU-T H.265, 7.3.6.1: five bits say a whole P picture, and the next eight are its order count."""
    if start >> 19 != 0b1_1_010:
        return None
    # x265 lists the picture before last too. Marked as not used by this one, it may be absent (8.3.2).
    lists_two = start >> 7 & 0xF == 0b0_011
    return start & ~(0xFF << 11 | lists_two << 2) | 1 << 11


DIALECTS = {
    H264: Dialect(f"{_ONE_REFERENCE}:stitchable=1", 16, b"\x41", _h264_renumbered),
    H265: Dialect(f"{_ONE_REFERENCE}:temporal-mvp=0:log2-max-poc-lsb=8", 8, b"\x02\x01", _h265_renumbered),
}


def pack_key(parameter_sets: bytes, key_slice: bytes) -> bytes:
    packer = zlib.compressobj(9, wbits=_RAW_DEFLATE, zdict=_USUAL_SETS)
    return packer.compress(parameter_sets) + packer.flush() + key_slice


def unpack_key(data: bytes) -> tuple[bytes, bytes]:
    unpacker = zlib.decompressobj(_RAW_DEFLATE, _USUAL_SETS)
    try:
        parameter_sets = unpacker.decompress(data, _MOST_SET_BYTES)
    except zlib.error:
        raise DamagedFrameError from None
    if not unpacker.eof:
        raise DamagedFrameError
    return parameter_sets, unpacker.unused_data
