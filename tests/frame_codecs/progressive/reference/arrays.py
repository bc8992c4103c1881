"""Array types, and the exact arithmetic that the bitstream is defined with.

Whole numbers below 2**24 are exact in float32, in any order of adding. The codec keeps them there so as
to use the processor's fastest matrix kernels, and still gives the bits that integer arithmetic would.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

Wholes = NDArray[np.float32]
Ints = NDArray[np.int32]
Shorts = NDArray[np.int16]
Bytes = NDArray[np.uint8]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

LARGEST_EXACT = np.float32(2**24)
# `log2_bits` counts octaves in this many bits, from this value at 1.
LOG_FRACTION_BITS = 23
LOG_OF_ONE = 127 << LOG_FRACTION_BITS


def log2_bits(values: Wholes) -> Ints:
    """A float's bits: the place of its leading one, then the digits after it. Near log2, and exact."""
    return values.view(np.int32)


def where(mask: Mask) -> Index:
    """`flatnonzero`, without the overhead that counts at hundreds of calls a frame."""
    return mask.ravel().nonzero()[0]


def box(plane: Wholes) -> Wholes:
    """The sum over each 3x3 neighbourhood, repeating the border."""
    total = cv2.boxFilter(plane, -1, (3, 3), normalize=False, borderType=cv2.BORDER_REPLICATE)
    return np.asarray(total, np.float32)


def slopes(planes: Wholes) -> tuple[Wholes, Wholes]:
    """Right less left, and below less above, repeating the border."""
    count, height, width = planes.shape
    padded = np.empty((count, height + 2, width + 2), np.float32)
    padded[:, 1:-1, 1:-1] = planes
    padded[:, 1:-1, 0], padded[:, 1:-1, -1] = planes[:, :, 0], planes[:, :, -1]
    padded[:, 0, 1:-1], padded[:, -1, 1:-1] = planes[:, 0], planes[:, -1]
    return padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2], padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1]
