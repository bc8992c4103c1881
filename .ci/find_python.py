"""Prints the path of the oldest or the newest Python that is on PATH or in pyenv, and can run firstk.

Usage: python3 .ci/find_python.py oldest|newest
"""

import argparse
import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

Version = tuple[int, ...]

OLDEST_SUPPORTED = (3, 11)
# Fails on a Python that cannot make a virtual environment, and on those that our dependencies have no wheels
# for: other implementations, pre-releases and free-threaded builds.
PROBE = """
import ensurepip, sys, venv
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert "t" not in sys.abiflags
print(*sys.version_info[:3], sys.executable)
"""


def candidates() -> list[Path]:
    pyenv_root = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *sorted(pyenv_root.glob("versions/*/bin"))]
    programs = (program for folder in folders for program in sorted(folder.glob("python3*")))
    return [program for program in programs if re.fullmatch(r"python3(\.\d+)?", program.name)]


def usable_pythons() -> dict[Version, str]:
    """The path of each, by its version."""
    found: dict[Version, str] = {}
    for program in candidates():
        with suppress(OSError, subprocess.CalledProcessError):
            answer = subprocess.run([program, "-I", "-c", PROBE], capture_output=True, text=True, check=True)
            *numbers, path = answer.stdout.strip().split(maxsplit=3)
            found.setdefault(tuple(map(int, numbers)), path)
    return {version: path for version, path in found.items() if version >= OLDEST_SUPPORTED}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=["oldest", "newest"])
    choose = min if parser.parse_args().which == "oldest" else max
    pythons = usable_pythons()
    if not pythons:
        raise SystemExit("found no Python 3.11 or later with the venv module, on PATH or in pyenv")
    minor_version = choose(version[:2] for version in pythons)
    print(pythons[max(version for version in pythons if version[:2] == minor_version)])


if __name__ == "__main__":
    main()
