"""What the build backend asks for, and what it packs. `make install-check` does real installations."""

import json
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest

from frame_codecs.native import build
from tests import needs
from tests.install.toolchains import ROOT, add_compiler, without_compiler

needs.module("hatchling")

EXTENSION = "frame_codecs/native/_core.abi3.so"
STALE_EXTENSION = b"built in place, for some other machine"


@pytest.fixture
def variables(tmp_path):
    return without_compiler(tmp_path / "bin")


def call_backend(call, variables=None, source=ROOT, preparation=""):
    """Calls a function of the build backend in a process of its own, as pip does."""
    program = f"import json, sys, hatchling.build\n{preparation}\nprint(json.dumps(hatchling.build.{call}))"
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=source, env=variables, capture_output=True, text=True)


def result_of(call, variables=None, source=ROOT):
    done = call_backend(call, variables, source)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def asks_for_zig(variables, kind="wheel"):
    return build.ZIG_REQUIREMENT in result_of(f"get_requires_for_build_{kind}()", variables)


@pytest.mark.parametrize("kind", ["wheel", "editable"])
def test_zig_is_asked_for_only_where_there_is_no_compiler(variables, kind):
    assert asks_for_zig(variables, kind)
    add_compiler(variables)
    assert not asks_for_zig(variables, kind)


@pytest.mark.parametrize("options", ["-nostdinc", "-lmissing"], ids=["no headers", "cannot link"])
def test_a_compiler_that_does_not_work_is_passed_over(variables, options):
    add_compiler(variables, "cc", options)
    assert asks_for_zig(variables)
    add_compiler(variables, "clang")
    assert not asks_for_zig(variables)


def test_cc_comes_first_if_it_works(variables, monkeypatch):
    add_compiler(variables, "cc")
    add_compiler(variables, "chosen")
    monkeypatch.setenv("PATH", variables["PATH"])
    monkeypatch.setenv("CC", "chosen -pipe")
    assert build.system_compiler() == ["chosen", "-pipe"]
    monkeypatch.setenv("CC", "not-installed")
    assert build.system_compiler() == ["cc"]


def test_make_wheels_uses_the_zig_that_an_installation_would():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert build.ZIG_REQUIREMENT in project["optional-dependencies"]["wheels"]


@pytest.mark.parametrize(
    ("preparation", "expected"),
    [
        ("sys.modules['ziglang'] = None", "needs a C compiler; run `pip install 'ziglang"),
        ("import hatchling.builders.wheel; sys.platform = 'win32'", "Windows is not supported"),
        ("import sysconfig; sysconfig.get_config_vars()['Py_GIL_DISABLED'] = 1", "free-threaded Python"),
    ],
    ids=["no compiler and no zig", "Windows", "free-threaded"],
)
def test_a_build_that_cannot_work_says_why_in_one_line(variables, tmp_path, preparation, expected):
    done = call_backend(f"build_wheel({str(tmp_path)!r})", variables, preparation=preparation)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert expected in line


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An unpacked sdist with an extension built in place, and no .gitignore to keep that out of a build."""
    folder = tmp_path_factory.mktemp("source")
    name = result_of(f"build_sdist({str(folder)!r})")
    with tarfile.open(folder / name) as archive:
        archive.extractall(folder, filter="data")
    source = folder / name.removesuffix(".tar.gz")
    (source / ".gitignore").unlink()
    (source / EXTENSION).write_bytes(STALE_EXTENSION)
    return source


def test_an_sdist_holds_no_extension(source, tmp_path):
    with tarfile.open(tmp_path / result_of(f"build_sdist({str(tmp_path)!r})", source=source)) as archive:
        names = archive.getnames()
    assert f"{source.name}/hatch_build.py" in names
    assert [name for name in names if name.endswith(".so")] == []


def test_a_wheel_from_an_sdist_holds_a_new_extension_and_only_the_c_of_mcu(source, variables, tmp_path):
    add_compiler(variables)
    # Without optimisation it compiles several times faster.
    name = result_of(f"build_wheel({str(tmp_path)!r})", variables | {"CFLAGS": "-O0"}, source)
    with zipfile.ZipFile(tmp_path / name) as archive:
        names, extension = archive.namelist(), archive.read(EXTENSION)

    assert "-cp311-abi3-" in name
    assert "manylinux" not in name
    assert [name for name in names if name.endswith(".so")] == [EXTENSION]
    assert extension != STALE_EXTENSION
    assert b"PyInit__core" in extension
    mcu_sources = {str(path.relative_to(ROOT)) for path in ROOT.glob("mcu/**/*.[ch]")}
    assert {name for name in names if name.endswith((".c", ".h"))} == mcu_sources
