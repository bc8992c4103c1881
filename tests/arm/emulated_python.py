"""Sets up an aarch64 Python that runs under qemu-user, and installs a wheel in it.

Usage: python -m tests.arm.emulated_python WHEEL

Debian's arm64 packages are unpacked into build/arm. This machine's apt and dpkg are not changed.
Delete that folder to start again with the newest packages.
"""

import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "build" / "arm"
PYTHON = FOLDER / "venv" / "bin" / "python"
_ROOT = FOLDER / "root"
_DEBIAN_PACKAGES = ("python3", "libstdc++6")
# The processor of a Raspberry Pi 3 or Zero 2 W. It has no instruction newer than ARMv8.0.
_PROCESSOR = "cortex-a53"
# What Linux says of each core of that processor in /proc/cpuinfo.
_CORE_DESCRIPTION = """\
processor\t: {number}
Features\t: fp asimd evtstrm crc32 cpuid
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: 0xd03
CPU revision\t: 4

"""
_STEP_LIMIT_S = 1800


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, timeout=_STEP_LIMIT_S)


def pip(*arguments: str | Path) -> None:
    """Runs this environment's pip in the emulated Python, so that it chooses wheels as it would on ARM."""
    _run(sys.executable, "-m", "pip", "--python", PYTHON, "--quiet", *arguments)


def _unpack_debian_packages() -> None:
    state = FOLDER / "apt"
    for name in ("lists", "archives"):
        (state / name / "partial").mkdir(parents=True, exist_ok=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Debug::NoLocking": "true",
    }
    apt = ("apt-get", "-qq", *(f"--option={name}={value}" for name, value in settings.items()))
    _run(*apt, "update")
    _run(*apt, "install", "--download-only", "--no-install-recommends", *_DEBIAN_PACKAGES)
    for package in sorted(state.glob("archives/*.deb")):
        _run("dpkg-deb", "--extract", package, _ROOT)
    # From Debian 13 on, the dynamic loader is only in /usr/lib, and programs still look for it in /lib.
    if not (_ROOT / "lib").exists():
        (_ROOT / "lib").symlink_to("usr/lib")
    shutil.rmtree(state)


def _describe_processor() -> None:
    """qemu 7 shows a program this machine's /proc/cpuinfo, and ONNX Runtime crashes on an x86 one.

    A file in the ARM root takes its place.
    """
    (_ROOT / "proc").mkdir(exist_ok=True)
    cores = (_CORE_DESCRIPTION.format(number=number) for number in range(os.cpu_count() or 1))
    (_ROOT / "proc" / "cpuinfo").write_text("".join(cores))


def _make_virtual_environment() -> None:
    """Its `python` is a script that starts qemu, so child processes are emulated with no binfmt_misc."""
    PYTHON.parent.mkdir(parents=True, exist_ok=True)
    settings = f"home = {_ROOT / 'usr/bin'}\ninclude-system-site-packages = false\n"
    (PYTHON.parents[1] / "pyvenv.cfg").write_text(settings)
    qemu = ("qemu-aarch64", "-cpu", _PROCESSOR, "-L", _ROOT, "-0", PYTHON, _ROOT / "usr/bin/python3")
    PYTHON.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, qemu))} "$@"\n')
    PYTHON.chmod(0o755)


def _requirements_of(wheel: Path) -> str:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        lines = archive.read(name).decode().splitlines(keepends=True)
    return "".join(line for line in lines if line.startswith("Requires-Dist:") and "extra ==" not in line)


def install(wheel: Path) -> None:
    """Emulation makes pip slow, so dependencies are installed again only when the wheel asks for others."""
    if not PYTHON.exists():
        _unpack_debian_packages()
        _make_virtual_environment()
    _describe_processor()
    pip("install", "--no-compile", "--no-deps", "--force-reinstall", wheel)
    installed = FOLDER / "installed-requirements.txt"
    if not installed.exists() or installed.read_text() != _requirements_of(wheel):
        print("Installing the dependencies under qemu. This takes some minutes.", file=sys.stderr)
        pip("install", "--no-compile", "--only-binary=:all:", wheel)
        installed.write_text(_requirements_of(wheel))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if missing := [tool for tool in ("qemu-aarch64", "apt-get", "dpkg-deb") if not shutil.which(tool)]:
        sys.exit(f"this needs Debian with the package qemu-user; there is no {missing[0]} on PATH")
    install(Path(sys.argv[1]))
