"""What `--help` says, and what it costs."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.media import succeed
from tests.surface.commands import all_commands

COMMANDS = dict(all_commands())
HEAVY = {"aiohttp", "aiortc", "av", "cv2", "numpy", "onnx", "onnxruntime", "torch"}


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_the_help_shows_an_example_of_this_command_that_parses(words):
    examples = re.findall(r"^\s*Example: (?:sudo )?(.+)$", COMMANDS[words].help, re.M)
    assert examples
    assert succeed(*words[1:], "--help").count("Example:") == len(examples)
    for example in examples:
        typed = tuple(shlex.split(example))
        called = max((each for each in COMMANDS if typed[: len(each)] == each), key=len)
        assert called[: len(words)] == words
        assert not hasattr(COMMANDS[called], "commands"), "it names no subcommand"
        COMMANDS[called].make_context(called[-1], list(typed[len(called) :]))


# To show a subcommand's choices, typer itself loads pydantic.
@pytest.mark.parametrize(
    ("commands", "heavy"), [([("firstk",)], {*HEAVY, "asyncio", "pydantic"}), (list(COMMANDS), HEAVY)]
)
def test_no_help_loads_anything_heavy(commands, heavy):
    probe = (
        "import contextlib, sys; from firstk.__main__ import main\n"
        f"for words in {commands}:\n"
        "    sys.argv = [*words, '--help']\n"
        "    with contextlib.suppress(SystemExit): main()\n"
        "print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", probe], text=True)
    assert printed.count("Usage:") == len(commands)
    assert not heavy & set(printed.splitlines()[-1].split())
