"""Environments that imitate machines with no C compiler, or with one that cannot build anything."""

import os
from pathlib import Path

from tests import needs

ROOT = Path(__file__).resolve().parents[2]


def without_compiler(folder, *tools):
    """Environment variables whose PATH is a new folder that holds only these tools."""
    folder.mkdir()
    for tool in tools:
        (folder / tool).symlink_to(needs.tool(tool))
    left_out = ("CC", "CFLAGS", "FIRSTK_", "MAKE", "PYTHON")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(left_out)}
    return inherited | {"PATH": str(folder)}


def add_compiler(variables, name="cc", options=""):
    """Puts this machine's gcc on the PATH of `variables`. With `-nostdinc` it has no C library headers."""
    script = Path(variables["PATH"], name)
    script.write_text(f'#!/bin/sh\nPATH=/usr/bin:/bin exec {needs.tool("gcc")} {options} "$@"\n')
    script.chmod(0o755)
