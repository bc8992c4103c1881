"""The start of the `firstk` command."""

import os
import subprocess
import sys


def test_ctrl_c_while_the_command_loads_prints_nothing(tmp_path):
    # It stands in for the first slow import, so the signal comes at a known moment.
    (tmp_path / "typer.py").write_text("import signal; signal.default_int_handler(signal.SIGINT, None)")
    command, variables = [sys.executable, "-m", "firstk", "--help"], {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, env=os.environ | variables, capture_output=True, check=False)
    assert (result.returncode, result.stderr) == (130, b"")
