"""Live camera video for links too poor for ordinary codecs.

What this module lists is the public Python API. It loads on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Error", "Frame", "Summary", "decode", "encode", "info"]

if TYPE_CHECKING:
    from firstk.files.api import Error, Frame, decode, encode, info
    from firstk.files.summary import Summary
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'firstk' has no attribute {name!r}")
        return getattr(import_module("firstk.files.api"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
