"""Bytes to a state, and a state to a picture."""

from frame_codecs.interface import CodecError, CodecOptions, DamagedFrameError, refuse_unsupported
from frame_codecs.native import core
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.layout import CHANNELS, REPEAT
from frame_codecs.progressive.rendering import Renderer
from frame_codecs.progressive.state import FrameFormat, LatentState, RenderCache


class ProgressiveDecoder:
    def __init__(self, model: Model, options: CodecOptions) -> None:
        self._model = model
        self._renderer = Renderer(model, options.provider, options.threads)

    def parse(
        self, data: bytes, k: int, size: tuple[int, int], reference: LatentState | None = None
    ) -> LatentState:
        refuse_unsupported(size)
        if reference is not None and reference.size != size:
            raise CodecError("the frame is predicted from one of another size")
        if reference is not None and data[:1] == REPEAT:
            return reference
        frame_format = FrameFormat.of(self._model, size)
        buffer = frame_format.new_state()
        try:
            core.parse(frame_format, buffer, reference.buffer if reference else None, data, min(k, CHANNELS))
        except core.DamagedInputError:
            raise DamagedFrameError from None
        return LatentState(frame_format, buffer, reference.render_cache if reference else RenderCache())

    def render(self, state: LatentState) -> Picture:
        return self._renderer.render(state)
