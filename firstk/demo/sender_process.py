"""The real sender, in a process of its own, as sharing an interpreter lock would make both ends late."""

import asyncio
import logging
import multiprocessing
import signal
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from edge_sender.errors import SendError
from edge_sender.sources import Frame
from edge_sender.streaming import Stream, StreamOptions
from frame_codecs.interface import Codec


async def send_apart(
    make_codec: Callable[[], Codec], options: StreamOptions, next_frame: Callable[[], Awaitable[Frame]]
) -> None:
    """Until it is cancelled. `next_frame` is called whenever the sender is ready for one."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_main, args=(make_codec, options, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        while True:
            await asyncio.to_thread(ours.recv)
            await asyncio.to_thread(ours.send, await next_frame())
    except (EOFError, OSError):
        raise SendError("the sender's process has ended; is the machine short of memory?") from None
    finally:
        # It holds nothing worth saving, and its end frees any thread here that waits on the pipe.
        process.kill()
        process.join()


def _main(make_codec: Callable[[], Codec], options: StreamOptions, pipe: Connection) -> None:
    # Ctrl-C reaches the whole group, and is for the parent to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The page and the server's log already tell of outages.
    logging.disable(logging.WARNING)
    with suppress(asyncio.CancelledError):
        asyncio.run(_send(Stream(make_codec(), options), pipe))


async def _send(stream: Stream, pipe: Connection) -> None:
    sending = asyncio.create_task(stream.send(_frames(pipe)))
    # A sender never gives up, so it would otherwise outlive a parent that was killed.
    if parent := multiprocessing.parent_process():
        asyncio.get_running_loop().add_reader(parent.sentinel, sending.cancel)
    await sending


async def _frames(pipe: Connection) -> AsyncIterator[Frame]:
    with suppress(EOFError, OSError):
        while True:
            pipe.send("next")
            yield await asyncio.to_thread(pipe.recv)
