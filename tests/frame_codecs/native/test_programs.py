"""The native core's kernels and parser, as C programs: under the sanitizers, and for ARM under qemu."""

import platform
import re
import subprocess

import pytest

from frame_codecs.native import core
from tests import needs
from tests.frame_codecs.native.programs import CORE, HERE, KERNELS, SANITIZED, program, write_fuzz_inputs


def output_of(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("flags", [(), SANITIZED], ids=["optimised", "sanitized"])
def test_every_kernel_equals_plain_c(tmp_path, flags):
    check = program(needs.tool("gcc"), [*KERNELS, HERE / "check_kernels.c"], tmp_path / "check", flags)

    assert output_of(check, "150").startswith(core.use_kernels(None).decode() + ": ")


def test_every_neon_kernel_equals_plain_c(tmp_path):
    compiler, qemu = needs.tool("aarch64-linux-gnu-gcc"), needs.tool("qemu-aarch64")
    check = program(compiler, [*KERNELS, HERE / "check_kernels.c"], tmp_path / "check", ["-static"])

    assert output_of(qemu, "-cpu", "cortex-a53", check, "100").startswith("neon: ")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it runs this machine's build")
def test_a_processor_without_avx2_gets_plain_c(tmp_path):
    qemu = needs.tool("qemu-x86_64")
    check = program(needs.tool("gcc"), [*KERNELS, HERE / "check_kernels.c"], tmp_path / "check", ["-O1"])

    assert output_of(qemu, "-cpu", "Nehalem", check, "2").startswith("plain: ")


def test_damaged_streams_give_a_state_or_an_error_and_nothing_worse(tmp_path):
    sources = [*CORE, HERE / "fuzz_target.c", HERE / "fuzz_quick.c"]
    fuzz = program(needs.tool("gcc"), sources, tmp_path / "fuzz", SANITIZED)

    report = output_of(fuzz, "60", *sorted(write_fuzz_inputs(tmp_path).iterdir()), cwd=tmp_path)

    parsed, refused = map(int, re.findall(r"\d+", report))
    assert parsed > 500
    assert refused > 50
