"""One stream's encoder: it transforms a picture, predicts it if it can, and writes it."""

from functools import partial

from frame_codecs.interface import Budget, CodecOptions, CodedFrame, Quality, refuse_unsupported
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.encoding.inter import InterEncoder
from frame_codecs.progressive.encoding.lean import LeanInterEncoder
from frame_codecs.progressive.encoding.rate_control import fit_to_budget, q_index_after
from frame_codecs.progressive.encoding.writing import write_intra
from frame_codecs.progressive.layout import q_index_for
from frame_codecs.progressive.state import FrameFormat, LatentState

_FIRST_GUESS_QUALITY = 40


class ProgressiveEncoder:
    def __init__(self, model: Model, options: CodecOptions) -> None:
        self._model = model
        self._inter = LeanInterEncoder() if options.lean else InterEncoder(options.motion)
        self._q_index = q_index_for(_FIRST_GUESS_QUALITY)
        self._budget_bytes: int | None = None

    def encode(
        self, picture: Picture, target: Quality | Budget, reference: LatentState | None = None
    ) -> CodedFrame:
        refuse_unsupported(picture.size)
        if isinstance(target, Quality):
            self._q_index = q_index_for(target.level)
        else:
            earlier_bytes, self._budget_bytes = self._budget_bytes or target.size_bytes, target.size_bytes
            self._q_index = q_index_after(self._q_index, target.size_bytes, earlier_bytes)
        frame_format = FrameFormat.of(self._model, picture.size)
        latent = frame_format.latent_of(picture)

        write = None
        if reference is not None and reference.size == picture.size:
            write = self._inter.writer(picture, latent, reference, self._q_index, target)
        if write is None:
            self._inter.start_from(latent)
            write = partial(write_intra, frame_format, latent)
        if isinstance(target, Quality):
            return write(self._q_index)
        frame, self._q_index = fit_to_budget(write, target.size_bytes, self._q_index)
        return frame
