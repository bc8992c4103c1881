"""The threads that decode for all streams, and how their time is shared out when there is too little."""

import asyncio
import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from statistics import median

# A frame is taken if it would wait no longer than this, plus a share of the time that its stream has gone
# without. So every stream's frame rate falls alike, and the wait stays a fraction of the time between frames.
USUAL_WAIT_S, HUNGER_SHARE = 0.08, 0.15
# For this long after turning a frame away, the workers count as busy.
BUSY_FOR_S = 2.0
TIMED_JOBS = 15
# This leaves a render thread about a third of a core that it shares with one other thread.
RENDER_NICENESS = 3


def _lower_own_priority() -> None:
    """On a full core, rendering must give way to receiving and parsing, or every stream falls behind.

    Only Linux gives each thread a priority of its own.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(RENDER_NICENESS)


class Workers:
    def __init__(self, cores: int) -> None:
        # Apart, so that no crowd of viewers can hold up the parsing that later frames depend on.
        self._parse_pool = ThreadPoolExecutor(cores, "parse")
        self.render_pool: Executor = ThreadPoolExecutor(cores, "render", _lower_own_priority)
        # Held while a stream's backlog is parsed for a first viewer.
        self.catching_up = asyncio.Semaphore(cores)
        self._cores = cores
        self._job_count = 0
        self._job_times_s = deque([0.0], maxlen=TIMED_JOBS)
        self._refused_at_s = -math.inf

    @property
    def are_busy(self) -> bool:
        return self.catching_up.locked() or time.monotonic() - self._refused_at_s < BUSY_FOR_S

    def admit(self, hungry_s: float) -> bool:
        """Whether there is time to parse a frame of a stream that has had none parsed for this long."""
        wait_s = self._job_count // self._cores * median(self._job_times_s)
        if wait_s <= USUAL_WAIT_S + HUNGER_SHARE * hungry_s:
            return True
        self._refused_at_s = time.monotonic()
        return False

    async def parse(self, job: Callable[[], object]) -> None:
        def timed() -> float:
            started_s = time.monotonic()
            job()
            return time.monotonic() - started_s

        self._job_count += 1
        try:
            self._job_times_s.append(
                await asyncio.get_running_loop().run_in_executor(self._parse_pool, timed)
            )
        finally:
            self._job_count -= 1

    def stop(self) -> None:
        for pool in (self._parse_pool, self.render_pool):
            pool.shutdown(wait=False, cancel_futures=True)
