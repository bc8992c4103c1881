"""Live camera video for links too poor for ordinary codecs.

What this module lists is the public Python API. It loads on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from firstk.platforms import unsupported_platform_message as _unsupported_platform_message

__all__ = [
    "Detection",
    "Error",
    "Frame",
    "LiveFrame",
    "Report",
    "Sender",
    "Subscription",
    "Summary",
    "decode",
    "encode",
    "info",
    "watch_detections",
    "watch_frames",
]

if TYPE_CHECKING:
    from firstk.api.errors import Error
    from firstk.api.files import decode, encode, info
    from firstk.api.frame import Frame
    from firstk.api.live_frames import LiveFrame, watch_frames
    from firstk.api.reports import Report, watch_detections
    from firstk.api.sender import Sender
    from firstk.api.subscription import Subscription
    from firstk.files.summary import Summary
    from frame_codecs.vision.detections import Detection
else:
    # Lightest first, so that a program for files loads no network code.
    _MODULES = ("errors", "frame", "files", "reports", "live_frames", "sender")

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'firstk' has no attribute {name!r}")
        # `Error` loads on any platform, so that a program can catch this.
        if name != "Error" and (message := _unsupported_platform_message()):
            raise import_module("firstk.api.errors").Error(message)
        modules = (import_module(f"firstk.api.{module}") for module in _MODULES)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
