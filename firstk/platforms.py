"""The platforms that firstk cannot run on.

This module imports nothing but `sys`, so that the check comes before any import that would fail there.
"""

import sys

# By their names in `sys.platform`. firstk needs POSIX signals, file locks and sockets.
_UNSUPPORTED = {"win32": "Windows", "emscripten": "WebAssembly", "wasi": "WebAssembly"}


def unsupported_platform_message() -> str | None:
    """One line for the user if firstk cannot run on this platform, and otherwise None."""
    if name := _UNSUPPORTED.get(sys.platform):
        return f"{name} is not supported; run firstk on Linux, or in a Linux container or virtual machine"
    return None
