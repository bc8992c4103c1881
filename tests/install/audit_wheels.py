"""The last step of `make wheels`: checks that each wheel keeps the promises of its tags.

Usage: python -m tests.install.audit_wheels WHEEL [WHEEL ...]
"""

import json
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

# It comes with auditwheel.
from elftools.elf.elffile import ELFFile

EXTENSION = "frame_codecs/native/_core.abi3.so"
TIME_LIMIT_S = 300


def run_module(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-m", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT_S)


def faults_of(wheel: Path) -> Iterator[str]:
    platform_tag = wheel.stem.rpartition("-")[2]
    audit = run_module("auditwheel", "show", "--json", wheel)
    if audit.returncode or json.loads(audit.stdout)["overall_tag"] != platform_tag:
        yield f"auditwheel does not find it to be {platform_tag}:\n{audit.stdout}{audit.stderr}"
    audit = run_module("abi3audit", "--strict", "--verbose", wheel)
    if audit.returncode:
        yield f"abi3audit finds symbols outside the stable ABI:\n{audit.stderr}"
    with zipfile.ZipFile(wheel) as archive:
        sections = [section.name for section in ELFFile(BytesIO(archive.read(EXTENSION))).iter_sections()]
    if any(name.startswith((".symtab", ".debug")) for name in sections):
        yield "its native core is not stripped"


if __name__ == "__main__":
    for wheel in map(Path, sys.argv[1:] or sys.exit(__doc__)):
        if faults := list(faults_of(wheel)):
            sys.exit("\n".join(f"{wheel}: {fault}" for fault in faults))
        print(f"{wheel}: passes auditwheel and abi3audit, and is stripped")
