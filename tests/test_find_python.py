"""How CI chooses its two Pythons, among scripts that answer as an interpreter would."""

import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[1] / ".ci" / "find_python.py"


def add_python(path, version):
    """With no version, it fails as pyenv's shim does for a version that is not selected."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("#!/bin/sh\n" + (f'echo {version.replace(".", " ")} "$0"' if version else "exit 127"))
    path.chmod(0o755)
    return f"{path}\n"


def find(which, folder):
    variables = {"PATH": str(folder / "bin"), "PYENV_ROOT": str(folder / "py env")}
    return subprocess.run([sys.executable, SCRIPT, which], env=variables, capture_output=True, text=True)


def test_it_takes_the_latest_patch_of_the_oldest_and_the_newest_supported_version(tmp_path):
    add_python(tmp_path / "bin/python3", "3.9.2")
    add_python(tmp_path / "bin/python3.11", "3.11.2")
    add_python(tmp_path / "bin/python3.15", None)
    add_python(tmp_path / "py env/versions/3.12.1/bin/python3", "3.12.1")
    oldest = add_python(tmp_path / "py env/versions/3.11.10/bin/python3", "3.11.10")
    newest = add_python(tmp_path / "bin/python3.13", "3.13.0")
    assert (find("oldest", tmp_path).stdout, find("newest", tmp_path).stdout) == (oldest, newest)


def test_it_fails_when_every_python_is_too_old(tmp_path):
    add_python(tmp_path / "bin/python3", "3.10.4")
    result = find("newest", tmp_path)
    assert (result.returncode, result.stdout) == (1, "")
    assert "no Python 3.11 or later" in result.stderr
