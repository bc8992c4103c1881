"""FCM: the camera runs half of a model and sends its features, and no pixels. See `docs/fcm.md`."""

from frame_codecs.fcm.codec import FcmCodec
from frame_codecs.interface import Codec, CodecOptions


def load(options: CodecOptions) -> Codec:
    return FcmCodec(options)
