"""firstk itself: the sender of `firstk send` and the server of `firstk serve`."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace
from pathlib import Path

from edge_sender.gating.ladder import Prefer
from edge_sender.plan import SentFrame
from edge_sender.racing import first_to_end
from edge_sender.sources import Frame
from edge_sender.streaming import Stream, StreamOptions
from firstk.replay.contenders.server_process import ServerProcess
from firstk.replay.recording import Recording
from firstk.replay.viewer import ShownFrame
from frame_codecs.interface import Codec
from frame_codecs.picture import Picture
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
        def note_sent(frame: Frame, sent: SentFrame | None) -> None:
            if sent:
                # Ids start again with each connection.
                recording.reconnects += sent.id == 1 and bool(recording.estimates_kbps)
                recording.note_sent(frame, sent.estimate_bps / 1000)
                server.expect(sent.id, frame.time_s, frame.time_s in recording.samples)

        def note_shown(frame: ShownFrame, picture: Picture | None) -> None:
            recording.note_shown(frame if self.codec.channel_count > 1 else replace(frame, k=None), picture)

        settings = ServerSettings(port=0, model=(self.model,) if self.model else ())
        async with ServerProcess.running(settings) as server:
            options = StreamOptions(
                server.url, "replay", intra=self.intra, prefer=self.prefer, max_kbps=self.max_kbps
            )
            stream = Stream(self.codec, options, splice=relay.splice, observer=note_sent)
            await first_to_end(stream.send(frames), server.follow(note_shown))
