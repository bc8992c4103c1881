"""Video coding for machines: an ordinary codec, given only what a detector needs. See `docs/vcm.md`."""

from frame_codecs.interface import Codec, CodecOptions
from frame_codecs.vcm.codec import VcmCodec


def load(options: CodecOptions) -> Codec:
    return VcmCodec(options)
