"""Compiles the native core. It needs only the standard library, because it runs before anything is installed.

`python frame_codecs/native/build.py` builds the extension in place. `hatch_build.py` does so for pip.
"""

import argparse
import os
import shlex
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

FOLDER = Path(__file__).parent
EXTENSION = FOLDER / "_core.abi3.so"

# Fused multiply-adds are written out where they are exact. Any other would make the encoder's choices, and so
# its bytes, depend on the processor.
FLAGS = shlex.split("-std=gnu11 -O3 -ffp-contract=off -fno-trapping-math -fPIC -fvisibility=hidden -pthread")
WARNINGS = shlex.split("-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wvla -Wmissing-prototypes")
# Recent Clang warns of two things that the core does on purpose. It uses enum constants in floating-point
# arithmetic, and it joins comparisons with `|` so that a loop has no branch.
WARNINGS += ["-Wno-enum-float-conversion", "-Wno-bitwise-instead-of-logical"]
_STRICT_FLAGS = [*WARNINGS, "-Werror"]

ZIG_REQUIREMENT = "ziglang>=0.17,<0.18"
WHEEL_ARCHITECTURES = ("x86_64", "aarch64")
OLDEST_GLIBC = "2.17"

# This uses the core's system headers, and its newest compiler feature, which came with GCC 9.
_PROBE = """
#include <pthread.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef int32_t Integers __attribute__((vector_size(16)));
typedef float Floats __attribute__((vector_size(16)));
void convert(Floats *out, const Integers *in) { *out = __builtin_convertvector(*in, Floats); }
"""


class BuildError(Exception):
    pass


def sources() -> list[Path]:
    return sorted(FOLDER.rglob("*.c"))


def system_compiler() -> list[str] | None:
    """The first compiler that works, of the command in CC and the usual names. None if there is none."""
    candidates = [shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]]
    return next((command for command in candidates if command and _works(command)), None)


def _works(compiler: Sequence[str]) -> bool:
    """A compiler can be on PATH and still lack the C library's headers or a linker, or be too old."""
    with TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text(_PROBE)
        try:
            compile_and_link(compiler, [source], Path(folder, "probe.so"), FLAGS, ["-shared"])
        except BuildError:
            return False
    return True


def build_requirements() -> list[str]:
    """The Python packages that a build for this machine needs."""
    return [] if system_compiler() else [ZIG_REQUIREMENT]


def zig_compiler(target: str | None = None) -> list[str]:
    """Clang from the `ziglang` package, for a target such as `aarch64-linux-gnu.2.17` or for this machine."""
    if not find_spec("ziglang"):
        raise BuildError(f"the native core needs a C compiler; run `pip install '{ZIG_REQUIREMENT}'` for one")
    # Zig would otherwise use every instruction of this processor, and add debugging information.
    options = ["-mcpu=baseline", "-g0", *(["-target", target] if target else [])]
    return [sys.executable, "-m", "ziglang", "cc", *options]


def _zig_target(architecture: str) -> str:
    return f"{architecture}-linux-gnu.{OLDEST_GLIBC}"


def _local_compiler() -> list[str]:
    compiler = system_compiler()
    if not compiler:
        # With a target, zig uses its own headers and ignores whatever part of a toolchain is installed.
        targets = {f"{name}-linux-gnu": _zig_target(name) for name in WHEEL_ARCHITECTURES}
        compiler = zig_compiler(targets.get(sysconfig.get_config_var("MULTIARCH")))
    if (chosen := os.environ.get("CC")) and compiler != shlex.split(chosen):
        print(f"CC={chosen} cannot build the native core; using {shlex.join(compiler)}", file=sys.stderr)
    return compiler


def compile_and_link(
    compiler: Sequence[str],
    inputs: Sequence[Path],
    out: Path,
    flags: Sequence[str],
    link_flags: Sequence[str] = (),
) -> None:
    def run(*arguments: str | Path) -> None:
        try:
            done = subprocess.run([*compiler, *flags, *arguments], capture_output=True, text=True)
        except OSError as error:
            raise BuildError(f"cannot run the C compiler {compiler[0]}: {error.strerror}") from None
        if done.returncode:
            raise BuildError(f"{shlex.join(compiler)} could not build the native core:\n{done.stderr}")

    with TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = [Path(folder, f"{index}.o") for index in range(len(inputs))]
        list(pool.map(lambda source, result: run("-c", source, "-o", result), inputs, objects))
        # A running program may have the old file mapped, so the new one must not be written over it.
        staged = out.with_name(f"{out.name}.new")
        run(*link_flags, *objects, "-o", staged)
        staged.replace(out)


def build_extension(
    out: Path = EXTENSION, compiler: Sequence[str] | None = None, strict: bool = False
) -> None:
    """Builds for this machine. Unless `strict`, a newer compiler's warnings cannot stop the build."""
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise BuildError("free-threaded Python cannot load the native core; use a standard build of Python")
    flags = [*FLAGS, *(_STRICT_FLAGS if strict else []), *shlex.split(os.environ.get("CFLAGS", ""))]
    link_flags = ["-shared", *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else [])]
    compile_and_link(compiler or _local_compiler(), sources(), out, flags, link_flags)


def build_portable_extension(out: Path, architecture: str) -> None:
    """Builds a stripped extension for any Linux with glibc on that architecture. It ignores CC and CFLAGS."""
    if architecture not in WHEEL_ARCHITECTURES:
        raise BuildError(f"wheels are built for {' and '.join(WHEEL_ARCHITECTURES)}, not {architecture}")
    compiler = zig_compiler(_zig_target(architecture))
    compile_and_link(compiler, sources(), out, [*FLAGS, *_STRICT_FLAGS], ["-shared", "-s"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the native core in place.")
    parser.add_argument("--allow-warnings", action="store_true", help="do not treat warnings as errors")
    parser.add_argument(
        "--requirements", action="store_true", help="only print the Python packages that the build needs"
    )
    given = parser.parse_args()
    if given.requirements:
        for requirement in build_requirements():
            print(requirement)
        return
    try:
        build_extension(strict=not given.allow_warnings)
    except BuildError as failure:
        sys.exit(str(failure))


if __name__ == "__main__":
    main()
