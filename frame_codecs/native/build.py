"""Compiles the native core. It needs only the standard library, because it runs before anything is installed.

`python frame_codecs/native/build.py` builds the extension in place. `hatch_build.py` does so for pip.
"""

import os
import shlex
import shutil
import subprocess
import sys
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


class BuildError(Exception):
    pass


def sources() -> list[Path]:
    return sorted(FOLDER.rglob("*.c"))


def system_compiler() -> list[str] | None:
    """The command in CC, or else the first of the usual names that is on PATH."""
    if chosen := os.environ.get("CC"):
        return shlex.split(chosen)
    return next(([name] for name in ("cc", "gcc", "clang") if shutil.which(name)), None)


def zig_compiler(target: str | None = None) -> list[str]:
    """Clang from the `ziglang` package, for a target such as `aarch64-linux-gnu.2.28` or for this machine."""
    if not find_spec("ziglang"):
        raise BuildError("there is no C compiler; install gcc or clang, or run `pip install ziglang`")
    return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", *(["-target", target] if target else [])]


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
    """Warnings are errors only if `strict`, so that a newer compiler cannot stop an installation."""
    flags = [*FLAGS, *([*WARNINGS, "-Werror"] if strict else []), *shlex.split(os.environ.get("CFLAGS", ""))]
    link_flags = ["-shared", *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else [])]
    compile_and_link(compiler or system_compiler() or zig_compiler(), sources(), out, flags, link_flags)


if __name__ == "__main__":
    try:
        build_extension(strict=True)
    except BuildError as failure:
        sys.exit(str(failure))
