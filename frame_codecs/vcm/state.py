"""What a decoder holds after a frame, and the first byte of a frame that builds on it."""

from dataclasses import dataclass, replace
from typing import Self

from frame_codecs.interface import State
from frame_codecs.vcm.layout import Layout

# A predicted frame starts with this, or is dropped and is one byte: DROPPED plus its advance.
CODED, DROPPED = 0, 0x80
ADVANCE_UNITS = 16


@dataclass(frozen=True, eq=False)
class VcmState:
    layout: Layout
    # The inner codec's states: of the last picture that was coded, and of the one that it was predicted from.
    inner: State
    earlier: State | None = None
    # How far past that picture a dropped frame is, in sixteenths of the step between the two.
    advance: int = 0

    def followed_by(self, inner: State) -> Self:
        return replace(self, inner=inner, earlier=self.inner, advance=0)
