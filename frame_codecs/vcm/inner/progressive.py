"""The progressive codec, with its shipped model, inside VCM. Its channels stay the gate's to cut."""

from functools import cached_property

from frame_codecs.interface import Budget, CodecError, CodecOptions, CodedFrame, Decoder, Quality, State
from frame_codecs.picture import Picture
from frame_codecs.progressive.codec import ProgressiveCodec

_QP_AT_QUALITY_0, _QUALITY_PER_QP = 49, 3
# A frame that stands alone starts with this much of the model's id.
_MARK_BYTES = 2


class ProgressiveInner:
    """It loads its model only once it is used."""

    def __init__(self, options: CodecOptions) -> None:
        self._options = options

    def encoder(self) -> "ProgressiveInnerEncoder":
        return ProgressiveInnerEncoder(self._codec)

    def parse(self, data: bytes, k: int, size: tuple[int, int], reference: State | None = None) -> State:
        if reference is None:
            if not data.startswith(_mark(self._codec)):
                raise CodecError(
                    "the frame needs another progressive model; run the same firstk release on both ends"
                )
            data = data[_MARK_BYTES:]
        return self._decoder.parse(data, k, size, reference)

    def render(self, state: State) -> Picture:
        return self._decoder.render(state)

    @cached_property
    def _codec(self) -> ProgressiveCodec:
        return ProgressiveCodec(self._options)

    @cached_property
    def _decoder(self) -> Decoder:
        return self._codec.decoder()


class ProgressiveInnerEncoder:
    # It meets a budget in its own way, so the tools around it stay at a middling setting.
    budget_qp = 32.0

    def __init__(self, codec: ProgressiveCodec) -> None:
        self._encoder, self._mark = codec.encoder(), _mark(codec)

    def encode(
        self, picture: Picture, target: float | Budget, reference: State | None, in_clip: bool
    ) -> CodedFrame:
        aim = target if isinstance(target, Budget) else _quality(target)
        coded = self._encoder.encode(picture, aim, reference)
        return coded if coded.predicted else coded.after(self._mark)


def _quality(qp: float) -> Quality:
    return Quality(min(max((_QP_AT_QUALITY_0 - qp) * _QUALITY_PER_QP, 0), 100))


def _mark(codec: ProgressiveCodec) -> bytes:
    return bytes.fromhex(codec.model_id)[:_MARK_BYTES]
