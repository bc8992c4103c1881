"""The time limit of the tests themselves."""

import subprocess
import sys
from pathlib import Path

HANGING_TESTS = """
import time
import pytest

@pytest.fixture
def hangs_in_teardown():
    yield
    time.sleep(100)

def test_hangs_again_while_it_cleans_up(hangs_in_teardown):
    try:
        time.sleep(100)
    finally:
        time.sleep(100)

def test_that_comes_next():
    assert True
"""


def test_a_test_that_hangs_in_its_clean_up_fails_and_the_run_goes_on(tmp_path):
    (tmp_path / "test_hanging.py").write_text(HANGING_TESTS)
    settings = Path(__file__).parents[1] / "pyproject.toml"
    options = ["-c", settings, "-p", "no:cacheprovider", "--timeout=1"]
    command = [sys.executable, "-m", "pytest", *options, tmp_path / "test_hanging.py"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert "1 failed, 1 passed, 1 error" in result.stdout
