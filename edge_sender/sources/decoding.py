"""Decodes the packets of a video or a camera into captures, and times the decoding."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import av
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from edge_sender.scaling import Size
from edge_sender.sources.capture import MAX_SOURCE_AREA_PX, Capture, Scalable
from edge_sender.sources.developing import Developer
from edge_sender.sources.skipping import Packets
from frame_codecs.picture import Picture

DECODER_LIMITS = {"max_pixels": str(MAX_SOURCE_AREA_PX)}
# FFmpeg's `lowres` decodes a JPEG at 1 / 2**lowres of its width. At 1 it measured slower than at full size.
_USEFUL_LOWRES = (3, 2)


class PacketDecoder:
    """Serves one pass over one stream.

    With `may_reduce`, M-JPEG is decoded at a fraction of its size while only small pictures are asked for.
    """

    def __init__(self, stream: VideoStream, developer: Developer, *, may_reduce: bool = False) -> None:
        self._stream, self._developer = stream, developer
        self._may_reduce = may_reduce and stream.codec_context.name == "mjpeg"
        self._reduced: dict[int, VideoCodecContext] = {}
        # For the next packet. It follows the size that was last asked for.
        self._lowres = 0
        # Of the newest packet, as it was coded.
        self._coded_size: Size | None = None
        self._decode_s = 0.0

    def frames(self, packets: Packets, on_damage: Callable[[], None]) -> Iterator[av.VideoFrame]:
        """Like a player, go on for as long as there is something to show."""
        for packet in packets:
            started_at = time.monotonic()
            try:
                frames = self._decode(packet)
            except av.FFmpegError:
                on_damage()
                continue
            self._decode_s += time.monotonic() - started_at
            yield from frames

    def capture(
        self, frame: av.VideoFrame, time_s: float, *, is_live: bool = False, dropped_frames: int = 0
    ) -> Capture:
        """For the frame that `frames` has just yielded."""
        size = self._developer.upright_size(frame, self._coded_size or (frame.width, frame.height))
        decode_s, self._decode_s = self._decode_s, 0.0
        return Capture(
            time_s,
            partial(self._developer.develop, frame),
            is_live,
            Scalable(size, partial(self._develop_at, frame, size)),
            decode_s,
            dropped_frames,
        )

    def _decode(self, packet: "av.Packet[VideoStream]") -> list[av.VideoFrame]:
        # An empty packet flushes the stream's own decoder at its end.
        if not (self._lowres and packet.size):
            self._coded_size = None
            return packet.decode()
        decoder = self._reduced_decoder()
        frames = decoder.decode(packet)
        self._coded_size = decoder.coded_width, decoder.coded_height
        return frames

    def _reduced_decoder(self) -> VideoCodecContext:
        if self._lowres not in self._reduced:
            decoder = self._reduced[self._lowres] = av.CodecContext.create("mjpeg", "r")
            decoder.options = {"lowres": str(self._lowres), **DECODER_LIMITS}
            decoder.extradata = self._stream.codec_context.extradata
            decoder.thread_count = 1
        return self._reduced[self._lowres]

    def _develop_at(self, frame: av.VideoFrame, own_size: Size, size: Size) -> Picture:
        if self._may_reduce:
            ratio = min(own_size[0] / size[0], own_size[1] / size[1])
            self._lowres = next((lowres for lowres in _USEFUL_LOWRES if 2**lowres <= ratio), 0)
        return self._developer.develop_at(frame, size)
