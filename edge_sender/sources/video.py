"""A video file as a source, and the opening of containers, which cameras share with it."""

import logging
from collections.abc import Generator
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from edge_sender.sources.capture import Capture, Playhead, SourceError, refuse_huge
from edge_sender.sources.decoding import DECODER_LIMITS, PacketDecoder
from edge_sender.sources.developing import Developer
from edge_sender.sources.skipping import following_playhead
from edge_sender.sources.timeline import Timeline, nominal_fps

log = logging.getLogger(__name__)


class VideoFile:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._path = path
        self._warned = False
        # Kept from pass to pass, as its tables for HDR take seconds to build.
        self._developer = Developer()
        container = self._open()
        stream = video_stream(container, self.name)
        self.fps = nominal_fps(stream)
        duration_s = (container.duration or 0) / av.time_base
        self.frame_count = stream.frames or round(duration_s * self.fps) or None
        # The first pass goes on from here, as a pipe cannot be opened twice.
        self._unread: InputContainer | None = container

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        container, self._unread = self._unread or self._open(), None
        with container:
            stream = video_stream(container, self.name)
            timeline, decoder = Timeline(stream), PacketDecoder(stream, self._developer)
            packets = following_playhead(container.demux(stream), timeline, playhead)
            try:
                for frame in decoder.frames(packets, self._warn_of_damage):
                    yield decoder.capture(frame, timeline.place(frame))
            except av.FFmpegError:
                self._warn_of_damage()
        if timeline.is_empty:
            raise SourceError(f"{self.name} holds no frame that decodes; check that it plays elsewhere")

    def _open(self) -> InputContainer:
        try:
            # With its scheme spelt out, a colon in the name is not taken for a protocol.
            return open_container(f"file:{self._path}", options=DECODER_LIMITS)
        except av.FFmpegError as error:
            raise SourceError(
                f"cannot read {self.name} as a video ({error.strerror}); check that it plays elsewhere"
            ) from None

    def _warn_of_damage(self) -> None:
        if not self._warned:
            log.warning("%s is damaged; skipping what does not decode", self.name)
        self._warned = True


def open_container(address: str, **arguments: Any) -> InputContainer:
    """`av.open` for reading, which accepts metadata in any encoding."""
    # PyAV 18 raises an error on metadata that is not UTF-8. PyAV 19 does not, and has no such argument.
    if av.__version__.startswith("18."):
        arguments["metadata_errors"] = "replace"
    container: InputContainer = av.open(address, "r", **arguments)
    return container


def video_stream(container: InputContainer, name: str) -> VideoStream:
    streams = [s for s in container.streams.video if av.stream.Disposition.attached_pic not in s.disposition]
    # FFmpeg would draw any text file as a terminal.
    if not streams or container.format.name == "tty":
        raise SourceError(f"{name} holds no video; give a video, a picture, a folder of pictures or a camera")
    stream = streams[0]
    if stream.codec_context is None:
        raise SourceError(f"{name} is in a codec that FFmpeg cannot decode; convert it to H.264")
    refuse_huge(name, stream.codec_context.width, stream.codec_context.height)
    stream.codec_context.thread_count = 1
    return stream
