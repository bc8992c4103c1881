"""H.264 and H.265 inside VCM, made to predict from any state that the gate offers.

Their coders remember a stream, while firstk's states stand alone. So every predicted frame is written as the
second picture of a stream, leaning on nothing but the first, and each end makes its reference that first.
"""

import math
from dataclasses import dataclass

import numpy as np

from frame_codecs.h26x import (
    COARSEST_QP,
    KEY_FRAME_RATIO,
    LEAST_SIDE_PX,
    START_CODE,
    Standard,
    VideoDecoder,
    VideoEncoder,
)
from frame_codecs.interface import Budget, CodecError, CodedFrame
from frame_codecs.picture import Picture
from frame_codecs.vcm.inner.rate import RateControl
from frame_codecs.vcm.inner.units import DIALECTS, pack_key, unpack_key

# A reference is shown to a new encoder 20 QP finer than what follows it, which is the most that x264 allows.
_PRIMING_RATIO = 10
# Its copy is then a shade off, and the error would grow as motion carries it on. So it is soon shown another.
_PRIMED_FRAMES = 10
# At 0, x264 turns lossless, which is another profile.
_FINEST_QP = 1


@dataclass(frozen=True, eq=False)
class StandardState:
    size: tuple[int, int]
    # In whole blocks.
    picture: Picture
    # Of the last frame that stood alone.
    parameter_sets: bytes
    key_slice: bytes


@dataclass(frozen=True)
class StandardInner:
    standard: Standard

    def encoder(self) -> "StandardEncoder":
        return StandardEncoder(self)

    def parse(
        self, data: bytes, k: int, size: tuple[int, int], reference: StandardState | None = None
    ) -> StandardState:
        parameter_sets, key_slice = (
            (reference.parameter_sets, reference.key_slice) if reference else unpack_key(data)
        )
        width, height = whole = self.in_whole_blocks(size)
        # FFmpeg counts the padding of its rows too.
        decoder = VideoDecoder(self.standard, {"max_pixels": str(2 * width * height)})

        def decoded(stream: bytes) -> Picture:
            if (picture := decoder.decode(stream)).size != whole:
                raise CodecError("the frame is not of the size that it claims")
            return picture

        picture = decoded(parameter_sets + START_CODE + key_slice)
        if reference:
            # The key frame served only to make a first picture in the decoder's memory.
            for plane, wanted in zip(picture.planes, reference.picture.planes, strict=True):
                plane[:] = wanted
            picture = decoded(START_CODE + DIALECTS[self.standard].unit_header + data)
        return StandardState(size, Picture(*map(np.copy, picture.planes)), parameter_sets, key_slice)

    def render(self, state: StandardState) -> Picture:
        return state.picture.cropped(*state.size)

    def in_whole_blocks(self, size: tuple[int, int]) -> tuple[int, int]:
        block_px = DIALECTS[self.standard].block_px
        width, height = (max(side + -side % block_px, LEAST_SIDE_PX) for side in size)
        return width, height


@dataclass
class _Session:
    """A running encoder, which is good for as long as the QP holds and each frame follows its last."""

    encoder: VideoEncoder
    qp: int
    frames_left: float = math.inf
    reached: StandardState | None = None


class StandardEncoder:
    def __init__(self, inner: StandardInner) -> None:
        self._inner, self._standard, self._dialect = inner, inner.standard, DIALECTS[inner.standard]
        self._rate = RateControl()
        self._session: _Session | None = None

    @property
    def budget_qp(self) -> float:
        return self._rate.qp

    def encode(
        self, picture: Picture, target: float | Budget, reference: StandardState | None, in_clip: bool
    ) -> CodedFrame:
        whole = picture.padded(*self._inner.in_whole_blocks(picture.size))

        def write(qp: int) -> bytes:
            if reference:
                return self._predicted(whole, qp, reference)
            return self._alone(
                whole, qp, KEY_FRAME_RATIO if in_clip and not isinstance(target, Budget) else 1
            )

        if isinstance(target, Budget):
            data = self._rate.fitted(write, target.size_bytes, is_alone=reference is None)
        else:
            data = write(min(max(round(target), _FINEST_QP), COARSEST_QP))
        state = self._inner.parse(data, 1, picture.size, reference)
        assert self._session
        self._session.reached = state
        is_finer = self._session.qp < COARSEST_QP
        return CodedFrame(
            data, (len(data),), lambda k: state, reference is not None, could_be_smaller=is_finer
        )

    def _alone(self, picture: Picture, qp: int, key_frame_ratio: int) -> bytes:
        self._session = _Session(self._encoder(picture.size, qp, key_frame_ratio), qp)
        *parameter_sets, key_slice = self._standard.units(self._session.encoder.encode(picture))
        return pack_key(b"".join(START_CODE + unit for unit in parameter_sets), key_slice)

    def _predicted(self, picture: Picture, qp: int, reference: StandardState) -> bytes:
        session = self._session
        if not (session and session.reached is reference and session.qp == qp and session.frames_left):
            session = self._session = _Session(
                self._encoder(picture.size, qp, _PRIMING_RATIO), qp, _PRIMED_FRAMES
            )
            session.encoder.encode(reference.picture)
        session.reached = None
        session.frames_left -= 1
        return self._dialect.as_second_picture(self._standard.units(session.encoder.encode(picture))[-1])

    def _encoder(self, size: tuple[int, int], qp: int, key_frame_ratio: int) -> VideoEncoder:
        settings = f"{self._standard.faithful}:{self._dialect.settings}:qp={qp}:ipratio={key_frame_ratio}"
        return VideoEncoder(self._standard, size, {"preset": "medium"}, settings)
