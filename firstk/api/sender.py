"""Sending a program's own frames."""

import asyncio
import weakref
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import TypeAdapter, ValidationError

from edge_sender.gating.ladder import Prefer
from edge_sender.scaling import size_within_codec_limits
from edge_sender.sources import Source
from edge_sender.sources.handed import Handed
from edge_sender.streaming import Stream, StreamOptions, live_frames
from firstk.api.address import Address
from firstk.api.background import Background
from firstk.api.codecs import AnyPath, as_words, chosen_codec
from firstk.api.errors import Error, as_error
from firstk.api.frame import Array, Frame, check_array, check_fps
from frame_codecs.picture import parse_size
from frame_codecs.registry import DEFAULT_CODEC
from protocol.control import RateCap
from protocol.network import IceServer


class Sender:
    """A live stream of the frames that you give it, as sharp as the link allows and never late.

        with firstk.Sender("http://127.0.0.1:8080", "porch") as sender:
            sender.send(bgr)

    `with`, or `async with`, waits until the server has taken the stream, and raises Error if it will not or
    cannot be reached. With `keep_trying` it does not wait, and a server that is down is tried for ever.
    Once it has been let in, a sender reconnects by itself. The other keywords are `firstk send`'s options.
    """

    def __init__(
        self,
        server: str,
        name: str,
        *,
        token: str | None = None,
        keep_trying: bool = False,
        size: tuple[int, int] | None = None,
        fps: float | None = None,
        max_kbps: float | None = None,
        prefer: Literal["motion", "detail"] = "motion",
        ice_servers: Iterable[str] = (),
        intra: bool = False,
        codec: str = DEFAULT_CODEC,
        model: AnyPath | None = None,
        preset: AnyPath | None = None,
        inner: str | None = None,
        without: Iterable[str] = (),
        tools: Mapping[str, object] | None = None,
        motion: bool = True,
    ) -> None:
        address = Address.checked(server, name, token, keep_trying)
        check_fps(fps)
        with as_error(ValueError):
            self._size = None if size is None else parse_size(_spelt(size))
            options = StreamOptions(
                str(address.server),
                address.name,
                address.token,
                intra,
                _checked("prefer", Prefer, prefer),
                _checked("max_kbps", RateCap | None, max_kbps),
                tuple(map(IceServer.parse, as_words(ice_servers))),
                address.patience_s,
            )
        chosen = chosen_codec(codec, model, preset, inner, without, tools, motion)
        self._keep_trying = keep_trying
        self._handed, self._background = Handed(), Background()
        source = Source(self._handed, self._size, fps)
        self._stream = Stream(chosen, options, source=source)
        self._background.start(_send(self._stream, source, self._background))
        self._stop = weakref.finalize(self, _stop, self._handed, self._background)

    @property
    def is_connected(self) -> bool:
        """Whether the server is answering just now."""
        return self._stream.is_connected

    def send(self, frame: Array | Frame) -> None:
        """Hand over a copy, stamped with this moment, and return at once. It replaces one still waiting.

        A frame that the link has no room for is skipped.
        """
        bgr = frame.bgr if isinstance(frame, Frame) else frame
        check_array(bgr, "the frame", lambda size: self._size or size_within_codec_limits(size))
        self._background.check()
        if not self._stop.alive:
            raise Error("this sender is closed; make a new one")
        self._handed.hand(bgr)

    def close(self) -> None:
        """Give the last frame a few seconds at most to arrive, and leave the server."""
        try:
            self._handed.end()
            self._background.wait(lambda: not self.is_connected)
        finally:
            self._stop()

    def __enter__(self) -> Self:
        try:
            self._background.wait(self._may_begin)
            self._background.check()
        except BaseException:
            self._stop()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            self._stop()
        else:
            self.close()
            self._background.check()

    async def __aenter__(self) -> Self:
        try:
            await self._background.wait_async(self._may_begin)
            self._background.check()
        except BaseException:
            await asyncio.to_thread(self._stop)
            raise
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        await asyncio.to_thread(self.__exit__, kind)

    def _may_begin(self) -> bool:
        return self._keep_trying or self._stream.was_ever_open.is_set()


async def _send(stream: Stream, source: Source, background: Background) -> None:
    opening = asyncio.create_task(stream.was_ever_open.wait())
    opening.add_done_callback(lambda _: background.announce())
    await stream.send(live_frames(source))


def _stop(handed: Handed, background: Background) -> None:
    handed.end()
    background.stop()


def _spelt(size: tuple[int, int] | str) -> str:
    return size if isinstance(size, str) else "x".join(map(str, size))


def _checked(keyword: str, kind: Any, given: object) -> Any:
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError as error:
        raise Error(f"`{keyword}` is wrong: {error.errors()[0]['msg']}") from None
