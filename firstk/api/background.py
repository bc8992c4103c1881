"""A coroutine on a thread and an event loop of its own, so that a slow caller stalls no connection."""

import asyncio
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from edge_sender.errors import SendError
from edge_sender.sources import SourceError
from firstk.api.errors import as_error
from frame_codecs.interface import CodecError


class Background:
    """Threads and tasks alike can wait on it. A wait also ends when the work does."""

    def __init__(self) -> None:
        self.has_ended = False
        self._failure: Exception | None = None
        self._wakers: set[Callable[[], object]] = set()

    def start(self, work: Coroutine[None, None, None]) -> None:
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(work)
        self._thread = threading.Thread(target=self._run, name="firstk", daemon=True)
        self._thread.start()

    def announce(self) -> None:
        """The work calls it when it has changed what others may be waiting for."""
        for wake in self._wakers.copy():
            with suppress(RuntimeError):  # The waiter's event loop has closed.
                wake()

    def check(self) -> None:
        if self._failure:
            with as_error(SendError, SourceError, CodecError):
                raise self._failure.with_traceback(self._traceback)

    def wait(self, is_ready: Callable[[], object], timeout_s: float | None = None) -> None:
        woken = threading.Event()
        with self._waking(is_ready, woken.set):
            woken.wait(timeout_s)

    async def wait_async(self, is_ready: Callable[[], object]) -> None:
        woken = asyncio.Event()
        with self._waking(is_ready, partial(asyncio.get_running_loop().call_soon_threadsafe, woken.set)):
            await woken.wait()

    def stop(self) -> None:
        """Returns once the work has tidied up."""
        # A second cancellation would break off the tidying.
        with suppress(RuntimeError):  # It has ended by itself.
            self._loop.call_soon_threadsafe(lambda: self._task.cancelling() or self._task.cancel())
        # The garbage collector may call from any thread.
        if threading.current_thread() is not self._thread:
            self._thread.join()

    @contextmanager
    def _waking(self, is_ready: Callable[[], object], wake: Callable[[], object]) -> Iterator[None]:
        def wake_if_ready() -> None:
            if self.has_ended or is_ready():
                wake()

        self._wakers.add(wake_if_ready)
        try:
            wake_if_ready()
            yield
        finally:
            self._wakers.remove(wake_if_ready)

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner, suppress(asyncio.CancelledError):
                runner.get_loop().run_until_complete(self._task)
        except Exception as error:
            self._traceback, self._failure = error.__traceback__, error
        finally:
            self.has_ended = True
            self.announce()
