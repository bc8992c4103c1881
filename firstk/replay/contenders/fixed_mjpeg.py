"""M-JPEG at one rate whatever the link does, over the same data channel: what the gate is there to beat."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial

from edge_sender.sources import Frame
from firstk.replay.contenders import LOOPBACK
from firstk.replay.recording import Recording
from frame_codecs.interface import Budget
from frame_codecs.registry import load_codec
from netem_profiles.link import BYTES_PER_KBIT
from netem_profiles.relay import Relay
from protocol.fragments import Assembly, split
from protocol.packets import (
    MAX_FRAGMENTS,
    MAX_MESSAGE_BYTES,
    MAX_PAYLOAD_BYTES,
    Piece,
    pack_packet,
    parse_packet,
    wire_bytes,
)
from protocol.peer import Peer

_PAYLOAD_SHARE = MAX_PAYLOAD_BYTES / wire_bytes(MAX_MESSAGE_BYTES)


@dataclass(frozen=True)
class FixedMjpeg:
    wire_kbps: float
    fps: float
    name: str = "fixed M-JPEG"

    async def carry(self, frames: AsyncIterator[Frame], relay: Relay, recording: Recording) -> None:
        codec = load_codec("mjpeg")
        encoder, decoder = codec.encoder(), codec.decoder()
        frame_bytes = self.wire_kbps * BYTES_PER_KBIT / self.fps * _PAYLOAD_SHARE
        budget = Budget(min(int(frame_bytes), MAX_FRAGMENTS * MAX_PAYLOAD_BYTES))
        awaited: dict[int, tuple[float, Assembly]] = {}

        def receive(message: bytes) -> None:
            _, piece = parse_packet(message)
            if isinstance(piece, Piece) and piece.frame_id in awaited:
                captured, assembly = awaited[piece.frame_id]
                assembly.add(piece)
                if assembly.complete:
                    recording.viewer.show(captured, partial(decoder.render, assembly.prefix()))
                    for passed in [frame_id for frame_id in awaited if frame_id <= piece.frame_id]:
                        del awaited[passed]

        peer = partial(Peer, LOOPBACK, receive, on_malformed=lambda: None)
        sender, receiver = peer(), peer()

        async def answer(offer_sdp: str) -> str:
            await receiver.accept(offer_sdp)
            return await receiver.describe()

        try:
            await sender.accept(await relay.splice(await sender.describe(), answer))
            await sender.opened.wait()
            frame_id = 0
            async for frame in frames:
                jpeg = (await asyncio.to_thread(encoder.encode, frame.picture, budget)).data
                parts = split(jpeg, -(-len(jpeg) // MAX_PAYLOAD_BYTES))
                frame_id += 1
                awaited[frame_id] = frame.time_s, Assembly(len(parts))
                recording.note_sent(frame)
                for index, part in enumerate(parts):
                    sender.send(pack_packet(0, Piece(frame_id, index, len(parts), 0, part)))
        finally:
            await asyncio.gather(sender.close(), receiver.close())
