"""The build hook that compiles the native core into a wheel, or in place for an editable installation."""

import runpy
import sysconfig
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# It is run by its path, because importing its package would need the very extension that it builds.
_BUILD = runpy.run_path(str(Path(__file__).parent / "frame_codecs" / "native" / "build.py"))


class NativeCoreHook(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        return [] if _BUILD["system_compiler"]() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = TemporaryDirectory()
        if version == "editable":
            _BUILD["build_extension"]()
            return
        extension = Path(self._staging.name, _BUILD["EXTENSION"].name)
        _BUILD["build_extension"](extension)
        build_data["force_include"][str(extension)] = f"frame_codecs/native/{extension.name}"
        build_data["pure_python"] = False
        build_data["tag"] = "cp311-abi3-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()
