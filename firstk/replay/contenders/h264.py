"""An H.264 track as aiortc sends it: its own encoder, rate control, retransmission and jitter buffer."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from aiortc import MediaStreamTrack, RTCConfiguration, RTCPeerConnection, RTCRtpSender, RTCSessionDescription
from av import VideoFrame

from edge_sender.sources import Frame
from edge_sender.sources.developing import Developer
from firstk.replay.contenders import LOOPBACK
from firstk.replay.recording import Recording
from frame_codecs.picture import Picture
from netem_profiles.relay import Relay
from protocol.aiortc_adapter import mend_ice

# aiortc's encoder rounds timestamps to this clock.
TICKS_PER_S = 30
_LEADER = Picture.from_bgr(np.zeros((64, 64, 3), np.uint8))


@dataclass(frozen=True)
class StockH264:
    name: str = "aiortc H.264"

    async def carry(self, frames: AsyncIterator[Frame], relay: Relay, recording: Recording) -> None:
        track, developer = _SourceTrack(frames, recording), Developer()
        sender, receiver = _connection(track, "sendonly"), _connection("video", "recvonly")

        async def answer(offer_sdp: str) -> str:
            await receiver.setRemoteDescription(RTCSessionDescription(offer_sdp, "offer"))
            await receiver.setLocalDescription()
            return receiver.localDescription.sdp

        try:
            await sender.setLocalDescription()
            answer_sdp = await relay.splice(sender.localDescription.sdp, answer)
            await sender.setRemoteDescription(RTCSessionDescription(answer_sdp, "answer"))
            while receiver.connectionState != "connected":
                await asyncio.sleep(0.02)
            track.is_connected.set()
            while True:
                video = await receiver.getReceivers()[0].track.recv()
                assert isinstance(video, VideoFrame)
                track.is_seen.set()
                if captured := track.captured_by_tick.get(round(video.time * TICKS_PER_S)):
                    recording.viewer.show(captured, partial(developer.develop, video))
        finally:
            await asyncio.gather(sender.close(), receiver.close())


def _connection(track: MediaStreamTrack | str, direction: str) -> RTCPeerConnection:
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    transceiver = connection.addTransceiver(track, direction)
    codecs = RTCRtpSender.getCapabilities("video").codecs
    transceiver.setCodecPreferences([c for c in codecs if c.mimeType in ("video/H264", "video/rtx")])
    mend_ice(transceiver.sender.transport.transport, LOOPBACK)
    return connection


class _SourceTrack(MediaStreamTrack):
    """A receiver counts time from the first frame that it gets, so a black leader goes ahead of the run."""

    kind = "video"

    def __init__(self, frames: AsyncIterator[Frame], recording: Recording) -> None:
        super().__init__()
        self.is_connected, self.is_seen = asyncio.Event(), asyncio.Event()
        self.captured_by_tick: dict[int, float] = {}
        self._frames, self._recording = frames, recording
        self._tick = -1
        self._began_at = 0.0

    async def recv(self) -> VideoFrame:
        await self.is_connected.wait()
        self._began_at = self._began_at or time.monotonic()
        if not self.is_seen.is_set():
            await asyncio.sleep(1 / TICKS_PER_S)
            return self._next(_LEADER, self._began_at)
        frame = await anext(self._frames)
        video = self._next(frame.picture, frame.time_s)
        self.captured_by_tick[self._tick] = frame.time_s
        self._recording.note_sent(frame)
        return video

    def _next(self, picture: Picture, captured: float) -> VideoFrame:
        self._tick = max(self._tick + 1, round((captured - self._began_at) * TICKS_PER_S))
        width, height = (side - side % 2 for side in picture.size)
        even = picture.resized(width, height)
        planes = np.concatenate([plane.ravel() for plane in (even.y, even.u, even.v)])
        video = VideoFrame.from_ndarray(planes.reshape(-1, width), "yuv420p")
        video.pts, video.time_base = self._tick, Fraction(1, TICKS_PER_S)
        return video
