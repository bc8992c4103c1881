import signal
import subprocess
import sys

import pytest

# It signals itself: once to begin, and again this long into its tidying.
PROGRAM = """
import asyncio, signal, sys, time
from firstk.cli.stopping import ECHO_S, run_until_stopped

async def work():
    try:
        signal.raise_signal(signal.SIGTERM)
        await asyncio.Event().wait()
    finally:
        time.sleep(float(sys.argv[1]) * ECHO_S)
        signal.raise_signal(signal.SIGTERM)
        await asyncio.sleep(0.1)
        print("tidy")

run_until_stopped(work())
"""


@pytest.mark.parametrize(("echoes_later", "ending"), [(0, (0, "tidy\n")), (2, (-signal.SIGTERM, ""))])
def test_a_second_signal_ends_it_at_once_unless_it_is_the_firsts_echo(echoes_later, ending):
    ended = subprocess.run([sys.executable, "-c", PROGRAM, str(echoes_later)], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == ending
