"""VCM behind the codec interface."""

from frame_codecs.interface import CodecError, CodecOptions
from frame_codecs.progressive.layout import CHANNELS
from frame_codecs.vcm.decoder import VcmDecoder
from frame_codecs.vcm.encoding.encoder import VcmEncoder
from frame_codecs.vcm.encoding.tools import Tools
from frame_codecs.vcm.inner import inner_codecs
from frame_codecs.vision.model import open_models
from frame_codecs.vision.outputs import Classes


class VcmCodec:
    name = "vcm"
    # Frames say all that a decoder needs, so these two are the same whatever the options.
    model_id = ""
    channel_count = CHANNELS
    usual_quality = 60

    def __init__(self, options: CodecOptions) -> None:
        self._tools = Tools.chosen_by(options)
        self._inners = inner_codecs(options)
        models = open_models(options.model, options.preset, options) if options.model else []
        self._detectors = [model for model in models if not isinstance(model.description.output, Classes)]
        if models and not self._detectors:
            raise CodecError(f"{options.model} is a classifier, which finds no regions; give vcm a detector")

    def encoder(self) -> VcmEncoder:
        return VcmEncoder(self._tools, self._detectors, self._inners[self._tools.inner].encoder())

    def decoder(self) -> VcmDecoder:
        return VcmDecoder(self._inners)
