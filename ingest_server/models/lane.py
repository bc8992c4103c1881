"""The threads of one model, which all its streams share in turn. A model that hangs holds up only itself."""

import asyncio
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

# A model yields to the video's threads, rendering included. Any humbler, and one that was put aside while it
# held the interpreter's lock would keep the video waiting.
NICENESS = 5
DRAIN_S = 1.0


class Lane:
    """Not a ThreadPoolExecutor, as a process cannot end while one of those has a thread that hangs."""

    def __init__(self, width: int) -> None:
        self._turns = asyncio.Semaphore(width)
        self._running: set[asyncio.Future[Any]] = set()

    async def wait_for_turn(self) -> None:
        """Then call `run` at once. The turn lasts as long as its job, even if nobody waits for that."""
        await self._turns.acquire()

    async def run(self, job: Callable[[], Result]) -> Result:
        outcome: Future[Result] = Future()
        outcome.set_running_or_notify_cancel()
        self._running.add(running := asyncio.wrap_future(outcome))
        running.add_done_callback(self._forget)
        threading.Thread(target=_work, args=(job, outcome), name="model", daemon=True).start()
        return await asyncio.shield(running)

    async def drain(self) -> None:
        """A thread that came back from ONNX Runtime while Python was ending would abort the process."""
        if self._running:
            await asyncio.wait(self._running, timeout=DRAIN_S)

    def _forget(self, done: asyncio.Future[Result]) -> None:
        self._running.remove(done)
        self._turns.release()
        # Whoever waited for it may have gone, and asyncio logs an error that nobody has seen.
        done.exception()


def _work(job: Callable[[], Result], outcome: Future[Result]) -> None:
    # Only on Linux is it this thread's, and not the whole process's.
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(NICENESS)
    try:
        outcome.set_result(job())
    except Exception as error:
        outcome.set_exception(error)
