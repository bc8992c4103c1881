"""The build hook that compiles the native core into a wheel, or in place for an editable installation.

A wheel is for this machine, unless FIRSTK_WHEEL_ARCHITECTURE names an architecture. Zig then builds a
manylinux wheel for that one.
"""

import os
import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

_ROOT = Path(__file__).parent
# These are run by their paths, because the project is not installed yet.
_BUILD = runpy.run_path(str(_ROOT / "frame_codecs" / "native" / "build.py"))
_PLATFORMS = runpy.run_path(str(_ROOT / "firstk" / "platforms.py"))

# The version of the stable ABI that frame_codecs/native/python/stable_abi.h declares.
_ABI_TAG = "cp311-abi3"


def _wheel_architecture() -> str | None:
    return os.environ.get("FIRSTK_WHEEL_ARCHITECTURE")


def _refuse_unsupported_platform() -> None:
    if message := _PLATFORMS["unsupported_platform_message"]():
        raise SystemExit(f"firstk: {message}")


def _build_for_wheel(extension: Path) -> str:
    """Returns the wheel's platform tag."""
    if architecture := _wheel_architecture():
        _BUILD["build_portable_extension"](extension, architecture)
        return f"manylinux_{_BUILD['OLDEST_GLIBC'].replace('.', '_')}_{architecture}"
    _BUILD["build_extension"](extension)
    # The manylinux and musllinux tags promise that a wheel runs on other machines too.
    return next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))


class NativeCoreHook(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        _refuse_unsupported_platform()
        return [_BUILD["ZIG_REQUIREMENT"]] if _wheel_architecture() else list(_BUILD["build_requirements"]())

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        _refuse_unsupported_platform()
        self._staging = TemporaryDirectory()
        extension = Path(self._staging.name, _BUILD["EXTENSION"].name)
        try:
            if version == "editable":
                _BUILD["build_extension"]()
                return
            platform_tag = _build_for_wheel(extension)
        except _BUILD["BuildError"] as error:
            raise SystemExit(f"firstk: {error}") from None
        build_data["force_include"][str(extension)] = f"frame_codecs/native/{extension.name}"
        build_data["pure_python"] = False
        build_data["tag"] = f"{_ABI_TAG}-{platform_tag}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()
