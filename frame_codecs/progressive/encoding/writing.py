"""Writes one frame at a given quantiser index, once every other choice has been made.

An encoder that is short of memory, as a microcontroller's may be, has room for only `max_channels`.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodedFrame
from frame_codecs.native import Bytes, core
from frame_codecs.progressive.encoding.exposure import Exposure
from frame_codecs.progressive.layout import CHANNELS, REPEAT, Mode
from frame_codecs.progressive.state import FrameFormat, Latent, LatentState, RenderCache

# Writes a frame at any quantiser index. Rate control may call it several times.
FrameWriter = Callable[[int], CodedFrame]


class Prediction(NamedTuple):
    """What an inter frame is predicted from. It is the same at every quantiser index."""

    reference: LatentState
    exposure: Exposure
    # The reference's latent after the change of exposure, and that after motion compensation too.
    in_place: Latent
    moved: Latent
    # For each tile, down and across in quarter pixels. None if nothing moved.
    vectors: NDArray[np.int32] | None = None
    global_vector: tuple[int, int] = (0, 0)
    moved_blocks: int = 0


def write_intra(
    frame_format: FrameFormat, latent: Latent, q_index: int, max_channels: int = CHANNELS
) -> CodedFrame:
    written = core.write_intra(frame_format, latent, q_index, max_channels)
    return _coded_frame(frame_format, None, RenderCache(), q_index, *written)


def write_inter(
    latent: Latent,
    prediction: Prediction,
    modes: Bytes,
    q_index: int,
    refine_gain: int,
    max_channels: int = CHANNELS,
) -> CodedFrame:
    reference = prediction.reference
    starts_unchanged = (
        prediction.vectors is None and prediction.exposure == Exposure() and Mode.INTER_DC.value not in modes
    )
    if starts_unchanged and not modes.any():
        return _repeat(reference)
    start = reference.format.new_state()
    written = core.write_inter(
        reference.format,
        start,
        reference.buffer,
        latent,
        prediction.in_place,
        prediction.moved,
        prediction.vectors,
        *prediction.global_vector,
        *prediction.exposure,
        modes,
        q_index,
        refine_gain,
        max_channels,
    )
    frame = _coded_frame(reference.format, start, reference.render_cache, q_index, *written)
    # Modes are chosen by estimate, so every coefficient may have rounded to zero after all.
    return _repeat(reference) if starts_unchanged and len(frame.channel_ends) == 1 else frame


def _coded_frame(
    frame_format: FrameFormat,
    start: Bytes | None,
    render_cache: RenderCache,
    q_index: int,
    data: bytes,
    packed_ends: bytes,
    delta: bytes,
) -> CodedFrame:
    channel_ends = tuple(memoryview(packed_ends).cast("i"))

    @cache
    def state_after(k: int) -> LatentState:
        buffer = frame_format.new_state()
        core.state_after(frame_format, buffer, start, q_index, delta, min(k, len(channel_ends)))
        return LatentState(frame_format, buffer, render_cache)

    return CodedFrame(data, channel_ends, state_after, predicted=start is not None)


def _repeat(reference: LatentState) -> CodedFrame:
    return CodedFrame(REPEAT, (len(REPEAT),), lambda _: reference, predicted=True, unchanged=True)
