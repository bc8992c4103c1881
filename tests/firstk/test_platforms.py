"""What a user sees on Windows, which these tests imitate by its name and by the modules that it lacks."""

import subprocess
import sys

import pytest

AS_ON_WINDOWS = """
import sys
sys.platform = "win32"
sys.modules.update(fcntl=None, resource=None, termios=None)
"""


def run_on_windows(program, *arguments):
    command = [sys.executable, "-c", AS_ON_WINDOWS + program, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("arguments", [["--help"], ["info", "clip.fk"]])
def test_the_command_says_so_in_one_line(arguments):
    result = run_on_windows("from firstk.__main__ import main; main()", *arguments)
    assert (result.returncode, result.stdout) == (1, "")
    (line,) = result.stderr.splitlines()
    assert line.startswith("firstk: Windows is not supported; run firstk on Linux")


@pytest.mark.parametrize("use", ["firstk.encode", "from firstk import Sender"])
def test_the_api_raises_its_own_error(use):
    result = run_on_windows(f"import firstk\ntry: {use}\nexcept firstk.Error as error: print(error)")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("Windows is not supported")
