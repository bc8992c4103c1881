"""FCM behind the codec interface. Every frame stands alone, so a loss costs no later one anything."""

from frame_codecs.fcm.bundle import Bundle
from frame_codecs.fcm.decoder import FcmDecoder
from frame_codecs.fcm.encoder import FcmEncoder
from frame_codecs.fcm.header import Header
from frame_codecs.fcm.packing import LAYER_COUNT
from frame_codecs.interface import CodecError, CodecOptions


class FcmCodec:
    name = "fcm"
    channel_count = LAYER_COUNT
    usual_quality = 50

    def __init__(self, options: CodecOptions) -> None:
        self._header = Header.chosen_by(options)
        if not (options.model and options.model.is_dir()):
            raise CodecError(
                "fcm needs a split model; make one with `firstk split`, and give its folder to --model"
            )
        self._bundle = Bundle(options.model, options)
        self.model_id = self._bundle.id

    def encoder(self) -> FcmEncoder:
        return FcmEncoder(self._bundle, self._header, self.decoder())

    def decoder(self) -> FcmDecoder:
        return FcmDecoder(self._bundle)
