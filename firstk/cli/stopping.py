"""Running a command's coroutine so that Ctrl-C and SIGTERM both end it in good order."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def run_until_stopped(work: Coroutine[Any, Any, None]) -> None:
    """The first signal cancels the work, which then tidies up. A second one ends the process at once."""

    async def supervise() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work)

        def stop() -> None:
            task.cancel()
            for number in STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)

        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(supervise())
