"""`make install-check`: installs a clone of the last commit in every way, with no C compiler on PATH.

It uses the Python that the variable PYTHON names. The tests share one virtual environment, and run in order.
"""

import os
import subprocess
import sys

import pytest

from tests.install.toolchains import ROOT, add_compiler, without_compiler

pytestmark = pytest.mark.timeout(1200)

TOOLS = ("find", "git", "make", "sh", "touch", "xargs")
EXTENSION = "frame_codecs/native/_core.abi3.so"
GOLDEN_FILE = ROOT / "tests/golden/v1-predicted.fk"


def run(*command, **how):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **how)
    assert done.returncode == 0, done.stdout
    return done.stdout.strip()


@pytest.fixture
def variables(tmp_path):
    return without_compiler(tmp_path / "bin", *TOOLS)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install") / "firstk"
    run("git", "clone", "--quiet", ROOT, folder)
    return folder


def test_make_demo(clone, variables):
    # A name such as python3.13 may be a script that needs the usual PATH.
    python = run(os.environ.get("PYTHON", "python3"), "-c", "import sys; print(sys.executable)")
    output = run("make", "demo", f"PYTHON={python}", "ARGS=--port 0 --duration 10", cwd=clone, env=variables)
    assert "a sender connected" in output
    assert "ziglang" not in run(clone / ".venv/bin/pip", "list")


@pytest.mark.parametrize("way", ["folder", "sdist", "git URL"])
def test_pip_install(clone, variables, tmp_path, way):
    source = f"git+file://{clone}" if way == "git URL" else clone
    if way == "sdist":
        run(sys.executable, "-m", "hatchling", "build", "--target=sdist", "--directory", tmp_path, cwd=clone)
        (source,) = tmp_path.glob("*.tar.gz")
        add_compiler(variables, options="-nostdinc")
    programs = clone / ".venv/bin"
    run(programs / "pip", "uninstall", "--yes", "firstk")

    run(programs / "pip", "install", source, env=variables)

    where = "from frame_codecs.native import core; print(core.__file__)"
    assert run(programs / "python", "-c", where, cwd=tmp_path).endswith(f"site-packages/{EXTENSION}")
    run(programs / "firstk", "decode", GOLDEN_FILE, "frames/", cwd=tmp_path, env=variables)
    assert (tmp_path / "frames/000000.png").exists()


def test_make_native_after_a_c_file_changed(clone, variables):
    add_compiler(variables, options="-nostdinc")
    with (clone / "frame_codecs/native/job.c").open("a") as source:
        source.write('__attribute__((visibility("default"))) const char change[] = "a change to the C";\n')

    run("make", "native", cwd=clone, env=variables)

    assert b"a change to the C" in (clone / EXTENSION).read_bytes()
    run(clone / ".venv/bin/python", "-c", "import frame_codecs.native", cwd=clone)
