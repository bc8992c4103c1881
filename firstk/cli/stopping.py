"""Running a command's coroutine so that Ctrl-C and SIGTERM both end it in good order."""

import asyncio
import signal
import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# `timeout` signals the process and then its group, and means it once.
ECHO_S = 0.2


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """The first signal cancels the work, which then tidies up. A second one ends the process at once."""

    async def supervise() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work)
        asked = loop.create_future()
        asked.add_done_callback(lambda _: task.cancel())

        def stop() -> None:
            if not asked.done():
                asked.set_result(None)
                _let_a_later_signal_end_the_process()

        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(supervise())


def _let_a_later_signal_end_the_process() -> None:
    """Without the event loop, which may be what is stuck."""
    from_s = time.monotonic() + ECHO_S

    def end(number: int, _: object) -> None:
        if time.monotonic() >= from_s:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    for number in STOP_SIGNALS:
        signal.signal(number, end)
