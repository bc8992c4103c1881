"""Between values in steps and the 10-bit codes that an inner codec takes."""

import numpy as np

from frame_codecs.range_coding import Ints
from frame_codecs.vision.detections import Floats

CODE_BITS = 10
ZERO_CODE = 2 ** (CODE_BITS - 1)
CODES_PER_STEP = 4
MOST_STEPS = ZERO_CODE // CODES_PER_STEP - 1


def to_codes(values: Floats) -> Ints:
    clipped = np.nan_to_num(values).clip(-MOST_STEPS, MOST_STEPS)
    return np.asarray(ZERO_CODE + np.round(CODES_PER_STEP * clipped), np.int32)


def from_codes(codes: Ints) -> Floats:
    return np.asarray((codes - ZERO_CODE) / CODES_PER_STEP, np.float32)
