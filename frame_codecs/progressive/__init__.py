"""The learned progressive codec. `docs/bitstream.md` follows a frame through these modules."""

from frame_codecs.interface import Codec, CodecOptions
from frame_codecs.progressive.codec import ProgressiveCodec


def load(options: CodecOptions) -> Codec:
    return ProgressiveCodec(options)
