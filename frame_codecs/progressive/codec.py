"""The progressive codec behind the codec interface."""

from frame_codecs.interface import CodecOptions, Decoder
from frame_codecs.progressive.bundle import SHIPPED, Model
from frame_codecs.progressive.encoding.encoder import ProgressiveEncoder
from frame_codecs.progressive.layout import CHANNELS


class ProgressiveCodec:
    name = "progressive"
    channel_count = CHANNELS
    usual_quality = 50

    def __init__(self, options: CodecOptions) -> None:
        self._options = options
        self._model = Model(options.model or SHIPPED)
        self.model_id = self._model.id

    def encoder(self) -> ProgressiveEncoder:
        return ProgressiveEncoder(self._model, self._options)

    def decoder(self) -> Decoder:
        # Imported here because it loads ONNX Runtime, which a sender does not need.
        from frame_codecs.progressive.decoder import ProgressiveDecoder

        return ProgressiveDecoder(self._model, self._options)
