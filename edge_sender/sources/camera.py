"""V4L2, RTSP and HTTP cameras as sources. One pass is one connection; retrying is the live feed's job."""

import errno
import re
import ssl
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from urllib.parse import urlsplit

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from edge_sender.sources.capture import DEFAULT_FPS, Capture, Playhead, SourceError
from edge_sender.sources.decoding import DECODER_LIMITS, PacketDecoder
from edge_sender.sources.developing import Developer
from edge_sender.sources.skipping import Packets, draining_independent, draining_predicted, following_playhead
from edge_sender.sources.timeline import Timeline
from edge_sender.sources.video import open_container, video_stream

URL_SCHEMES = ("rtsp", "rtsps", "http", "https")
TLS_SCHEMES = ("rtsps", "https")
OPEN_TIMEOUT_S = 10.0
STALL_TIMEOUT_S = 5.0

# Whatever FFmpeg reads while it probes is shown late, so it probes as little as it can.
_LOW_DELAY = {"analyzeduration": "100000", "fpsprobesize": "0", **DECODER_LIMITS}
_RTSP = {"rtsp_flags": "prefer_tcp", "allowed_media_types": "video"}
_CURES: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: "check the user and password in the URL",
    av.error.HTTPForbiddenError: "check the user and password in the URL",
    av.error.HTTPNotFoundError: "check the path in the URL",
    av.error.InvalidDataError: "check that this is the address of its video, not of its web page",
    av.error.PermissionError: "add this user to the group 'video'",
}


class Camera:
    frame_count = None

    def __init__(
        self, address: str, size: tuple[int, int] | None, fps: float | None, verify_certificate: bool = False
    ) -> None:
        """A device is asked for the size and rate given, and picks the nearest that it has.

        Most cameras sign their own TLS certificate, so it is checked only with `verify_certificate`.
        """
        self._address = address
        self._is_device = "://" not in address
        self._mode = {"video_size": f"{size[0]}x{size[1]}"} if size else {}
        self._mode |= {"framerate": str(fps)} if fps else {}
        self._tls = _tls_options(verify_certificate)
        self._verifies_certificate = verify_certificate and address.lower().startswith(TLS_SCHEMES)
        self.name = address if self._is_device else without_secrets(address)
        self.fps = fps or DEFAULT_FPS

    def captures(self, playhead: Playhead) -> Generator[Capture]:
        try:
            with self._open() as container:
                yield from _captures(container, video_stream(container, self.name), playhead)
        except av.FFmpegError as error:
            # Never chained, as FFmpeg's own message holds the whole URL.
            raise SourceError(f"camera {self.name} {_explain(error, self._verifies_certificate)}") from None

    def _open(self) -> InputContainer:
        return open_container(
            self._address,
            format="v4l2" if self._is_device else None,
            options=_LOW_DELAY | (self._mode if self._is_device else _RTSP | self._tls),
            timeout=(OPEN_TIMEOUT_S, STALL_TIMEOUT_S),
        )


def without_secrets(url: str) -> str:
    """Cameras take passwords before the host and in the query, and users seldom escape them."""
    scheme, _, rest = url.partition("://")
    # Some makers even put them in the path, as in /user=admin_password=secret.
    before_values = re.sub(r"([/?][^=@]*)=.*", r"\1", rest)
    place = before_values.rpartition("@")[2].partition("?")[0]
    # What follows the host's colon and is no port can only be the start of a password.
    return f"{scheme}://" + re.sub(r"^([^/\[:]*):(?!\d+(/|$)).*", r"\1", place)


def check_url(url: str) -> None:
    """Refuse what no amount of retrying would mend."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in URL_SCHEMES and parts.hostname and parts.port != 0:
            return
    raise SourceError(
        f"{without_secrets(url)} is not a camera's URL; write rtsp://USER:PASSWORD@HOST:PORT/PATH or the "
        "same with http, and percent-encode any / ? or # in the password"
    )


def _tls_options(verify_certificate: bool) -> dict[str, str]:
    # FFmpeg 9 verifies by default and FFmpeg 8 does not, so the choice is always stated.
    if not verify_certificate:
        return {"tls_verify": "0"}
    # PyAV's wheels look for CAs only where Red Hat keeps them, and ignore SSL_CERT_FILE.
    ca_file = ssl.get_default_verify_paths().cafile
    if ca_file is None:
        raise SourceError("there is no file of CAs to verify the camera with; name one in SSL_CERT_FILE")
    return {"tls_verify": "1", "ca_file": ca_file}


def _explain(error: av.FFmpegError, verifies_certificate: bool) -> str:
    if isinstance(error, av.error.ExitError):
        return "has stopped answering; check its power and its network"
    # FFmpeg reports a rejected certificate as a general I/O error.
    if verifies_certificate and error.errno == errno.EIO:
        return (
            f"cannot be read ({error.strerror}); check that its certificate is valid for this host name, "
            "and name its CA in SSL_CERT_FILE"
        )
    cure = _CURES.get(type(error), "check that it is on and that the address is right")
    return f"cannot be read ({error.strerror}); {cure}"


def _captures(container: InputContainer, stream: VideoStream, playhead: Playhead) -> Iterator[Capture]:
    timeline = Timeline(stream)
    packets: Packets = container.demux(stream)
    dropped_frames = 0

    def count_dropped_frame() -> None:
        nonlocal dropped_frames
        dropped_frames += 1

    # A URL may also lead to a recording, which has a length.
    is_live = not container.duration
    # M-JPEG over HTTP carries no times, so those frames are timed as they arrive.
    is_untimed = is_live and stream.codec_context.codec.intra_only
    if is_untimed:
        packets = draining_independent(packets, on_drop=count_dropped_frame)
    elif is_live:
        packets = draining_predicted(packets)
    else:
        packets = following_playhead(packets, timeline, playhead)
    decoder, started_s = PacketDecoder(stream, Developer(), may_reduce=is_untimed), None
    for frame in decoder.frames(packets, on_damage=lambda: None):
        now_s = time.monotonic()
        started_s = started_s or now_s
        time_s = now_s - started_s if is_untimed else timeline.place(frame)
        yield decoder.capture(frame, time_s, is_live=is_live, dropped_frames=dropped_frames)
        dropped_frames = 0
