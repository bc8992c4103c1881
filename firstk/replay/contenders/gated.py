"""firstk itself: the sender of `firstk send` and the server of `firstk serve`."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from edge_sender.gating.ladder import Prefer
from edge_sender.plan import SentFrame
from edge_sender.sources import Frame
from edge_sender.streaming import Stream, StreamOptions
from firstk.replay.recording import Recording
from frame_codecs.interface import Codec
from ingest_server.parsing import DecodedFrame
from ingest_server.server import Server
from ingest_server.settings import ServerSettings
from netem_profiles.relay import Relay


@dataclass(frozen=True)
class Gated:
    codec: Codec
    model: Path | None = None
    intra: bool = False
    prefer: Prefer = Prefer.MOTION
    max_kbps: float | None = None

    @property
    def name(self) -> str:
        return "gated M-JPEG" if self.codec.name == "mjpeg" else "firstk"

    async def carry(self, frames: AsyncIterator[Frame], relay: Relay, recording: Recording) -> None:
        captured_by_id: dict[int, float] = {}

        def note_sent(frame: Frame, sent: SentFrame | None) -> None:
            if sent:
                # Ids start again with each connection.
                recording.reconnects += sent.id == 1 and bool(captured_by_id)
                captured_by_id[sent.id] = frame.time_s
                recording.note_sent(frame, sent.estimate_bps / 1000)

        def note_decoded(_: str, decoded: DecodedFrame) -> None:
            k = decoded.origin.k if self.codec.channel_count > 1 else None
            recording.show(captured_by_id[decoded.frame.id], decoded.render, k)

        settings = ServerSettings(port=0, model=(self.model,) if self.model else ())
        async with Server(settings, on_frame=note_decoded) as server:
            options = StreamOptions(
                server.url, "replay", intra=self.intra, prefer=self.prefer, max_kbps=self.max_kbps
            )
            await Stream(self.codec, options, splice=relay.splice, observer=note_sent).send(frames)
