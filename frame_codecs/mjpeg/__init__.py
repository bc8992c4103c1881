"""Motion JPEG, the baseline: every frame alone, in one channel."""

from frame_codecs.interface import Codec, CodecOptions
from frame_codecs.mjpeg.codec import MjpegCodec


def load(options: CodecOptions) -> Codec:
    return MjpegCodec()
