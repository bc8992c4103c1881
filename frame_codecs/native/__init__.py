"""The native core: one C extension with the progressive codec's inner loops and every codec's range coder.

`_core.pyi` documents its functions, and `docs/native-core.md` its design.
"""

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError

try:
    from frame_codecs.native import _core as core
except ImportError as error:
    raise CodecError(
        f"firstk's native core does not load ({error}); run `pip install .`, or `make native` in a checkout"
    ) from None

__all__ = ["Bytes", "aligned_buffer", "core"]

Bytes = NDArray[np.uint8]

_CACHE_LINE_BYTES = 64


def aligned_buffer(size_bytes: int, zeroed: bool = False) -> Bytes:
    """Memory for the core that starts on a cache line."""
    memory = (np.zeros if zeroed else np.empty)(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE_BYTES
    return memory[start : start + size_bytes]
