"""Waiting for something to become true, on a machine that may be very busy."""

import asyncio
import inspect

PATIENCE_S = 60


async def until(condition):
    """The first true value of `condition()`, which may be a coroutine function."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            value = condition()
            if value := await value if inspect.isawaitable(value) else value:
                return value
            await asyncio.sleep(0.02)
