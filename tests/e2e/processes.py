"""Real firstk processes, and what they print."""

import asyncio
import os
import re
import sys

from tests.waiting import PATIENCE_S, until

FIRSTK = (sys.executable, "-m", "firstk")
SMALL = ("--size", "192x108", "--fps", "10")


class Process:
    def __init__(self, process):
        self._process = process
        self.output = ""
        self._reading = asyncio.create_task(self._read())

    @classmethod
    async def start(cls, command, cwd, variables):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("FIRSTK_")}
        pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
        started = asyncio.create_subprocess_exec(
            *map(str, command), cwd=cwd, env=inherited | variables, **pipes
        )
        return cls(await started)

    @property
    def pid(self):
        return self._process.pid

    async def says(self, pattern):
        await until(lambda: re.search(pattern, self.output) or self._reading.done())
        found = re.search(pattern, self.output)
        assert found, self.output
        return found[0]

    async def url(self):
        return await self.says(r"http://[\d.]+:\d+")

    async def exit_code(self, signal=None):
        if signal and self._process.returncode is None:
            self._process.send_signal(signal)
        async with asyncio.timeout(PATIENCE_S):
            await self._reading
            return await self._process.wait()

    async def _read(self):
        async for line in self._process.stdout:
            self.output += line.decode()
