"""The real server and a viewer, in a process of their own.

Beside the sender they would share its interpreter lock, and each would be late by the other's work.
"""

import asyncio
import multiprocessing
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from firstk.cli.stopping import STOP_SIGNALS
from firstk.replay.trial import ReplayError
from firstk.replay.viewer import ShownFrame, Viewer
from frame_codecs.picture import Picture
from ingest_server.errors import ServerError
from ingest_server.parsing import DecodedFrame
from ingest_server.server import Server
from ingest_server.settings import ServerSettings

_EXIT_WAIT_S = 3.0


class ServerProcess:
    url: str

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._news = _messages(pipe)

    def expect(self, frame_id: int, captured: float, wants_picture: bool) -> None:
        """Call it before the frame can have crossed the relay."""
        with suppress(OSError):
            self._pipe.send((frame_id, captured, wants_picture))

    async def follow(self, on_shown: Callable[[ShownFrame, Picture | None], None]) -> None:
        async for frame, picture in self._news:
            on_shown(frame, picture)
        raise ReplayError("the server's process ended during the run; is the machine short of memory?")

    @classmethod
    @asynccontextmanager
    async def running(cls, settings: ServerSettings) -> AsyncIterator["ServerProcess"]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_main, args=(settings, theirs), daemon=True)
        process.start()
        theirs.close()
        server = cls(ours)
        try:
            greeting = await anext(server._news, ServerError("the server's process did not start"))
            if isinstance(greeting, ServerError):
                raise greeting
            server.url = greeting
            yield server
        finally:
            ours.close()
            await asyncio.to_thread(process.join, _EXIT_WAIT_S)
            process.kill()


async def _messages(pipe: Connection) -> AsyncIterator[Any]:
    """Until the other end closes."""
    loop = asyncio.get_running_loop()
    with suppress(EOFError, OSError):
        while True:
            readable = asyncio.Event()
            loop.add_reader(descriptor := pipe.fileno(), readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(descriptor)
            while pipe.poll():
                yield pipe.recv()


def _main(settings: ServerSettings, pipe: Connection) -> None:
    # Ctrl-C reaches the whole group. The parent winds up first, and closes the pipe.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    try:
        asyncio.run(_serve(settings, pipe))
    except ServerError as error:
        pipe.send(error)


async def _serve(settings: ServerSettings, pipe: Connection) -> None:
    captured_by_id: dict[int, float] = {}
    wanted: set[float] = set()

    def tell(message: object) -> None:
        with suppress(OSError):
            pipe.send(message)

    def note_decoded(_: str, decoded: DecodedFrame) -> None:
        if captured := captured_by_id.pop(decoded.frame.id, None):
            viewer.show(captured, decoded.render, decoded.origin.k)

    viewer = Viewer(lambda frame, picture: tell((frame, picture if frame.captured in wanted else None)))
    watching = asyncio.create_task(viewer.watch())
    async with Server(settings, on_frame=note_decoded) as server:
        tell(server.url)
        async for frame_id, captured, wants_picture in _messages(pipe):
            captured_by_id[frame_id] = captured
            if wants_picture:
                wanted.add(captured)
    watching.cancel()
