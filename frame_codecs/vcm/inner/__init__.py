"""The codecs that VCM can wrap, behind one interface whose measure of coarseness is H.26x's QP."""

from dataclasses import replace
from typing import Protocol

from frame_codecs.h26x import H264, H265
from frame_codecs.interface import Budget, CodecOptions, CodedFrame, Decoder, State
from frame_codecs.picture import Picture
from frame_codecs.vcm.inner.progressive import ProgressiveInner
from frame_codecs.vcm.inner.standard import StandardInner


class InnerEncoder(Protocol):
    @property
    def budget_qp(self) -> float:
        """About what budgets have lately allowed."""

    def encode(
        self, picture: Picture, target: float | Budget, reference: State | None, in_clip: bool
    ) -> CodedFrame:
        """A bare number is a QP. `in_clip` says that later frames are likely to lean on this one."""


class InnerCodec(Decoder, Protocol):
    def encoder(self) -> InnerEncoder: ...


def inner_codecs(options: CodecOptions) -> dict[str, InnerCodec]:
    return {
        "h265": StandardInner(H265),
        "h264": StandardInner(H264),
        "progressive": ProgressiveInner(replace(options, model=None)),
    }
