"""Bytes to a state, and a state to a picture. It needs no detector and no options: frames say it all."""

from collections.abc import Mapping
from dataclasses import replace

from frame_codecs.interface import CodecError, refuse_unsupported
from frame_codecs.picture import Picture
from frame_codecs.vcm.flow import carried_on
from frame_codecs.vcm.inner import InnerCodec
from frame_codecs.vcm.layout import Layout
from frame_codecs.vcm.state import ADVANCE_UNITS, CODED, DROPPED, VcmState


class VcmDecoder:
    def __init__(self, inners: Mapping[str, InnerCodec]) -> None:
        self._inners = inners

    def parse(
        self, data: bytes, k: int, size: tuple[int, int], reference: VcmState | None = None
    ) -> VcmState:
        refuse_unsupported(size)
        if reference is None:
            layout, payload = Layout.parse(data, size)
            return VcmState(layout, self._inners[layout.inner].parse(payload, k, layout.coded_size, None))
        layout = reference.layout
        if layout.size != size:
            raise CodecError("the frame is predicted from one of another size")
        if len(data) == 1 and data[0] & DROPPED:
            return replace(reference, advance=data[0] - DROPPED)
        if data[:1] != bytes([CODED]):
            raise CodecError("the frame is damaged, or from a newer firstk")
        inner = self._inners[layout.inner].parse(data[1:], k, layout.coded_size, reference.inner)
        return reference.followed_by(inner)

    def render(self, state: VcmState) -> Picture:
        layout, inner = state.layout, self._inners[state.layout.inner]
        scaled = layout.scaled(inner.render(state.inner))
        if state.advance and state.earlier is not None:
            scaled = carried_on(
                layout.scaled(inner.render(state.earlier)), scaled, state.advance / ADVANCE_UNITS
            )
        return layout.full_size(scaled)
