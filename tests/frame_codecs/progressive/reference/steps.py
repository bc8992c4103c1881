"""From a frame's level to quantiser steps, and from values to whole numbers of steps."""

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import (
    LOG_FRACTION_BITS,
    LOG_OF_ONE,
    Ints,
    Wholes,
    log2_bits,
)

# A level is a byte. Qualities 0 to 100 leave room at both ends for the gate and for sharpening.
LEVEL_AT_QUALITY_0, LEVEL_AT_QUALITY_100, BEST_LEVEL = 40, 240, 255
# Logs of steps and of activity count sixteenths of an octave, and a step law adds 8 bits below that.
LOG_BITS, LAW_BITS = 4, 8

_MANTISSAS = (256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431, 450, 470, 490)
_STEPS = np.array(
    [(mantissa << octave) + 128 >> 8 for octave in range(14) for mantissa in _MANTISSAS], np.float32
)


def log_activity(activity: Wholes) -> Ints:
    return (log2_bits(activity) - LOG_OF_ONE) >> (LOG_FRACTION_BITS - LOG_BITS)


def steps_for(
    law: tuple[int, int, int] | tuple[Ints, Ints, Ints], level: int | Ints, activity_log: Ints
) -> Wholes:
    start, per_level, masking = law
    return _STEPS.take((masking * activity_log + (start + per_level * level)) >> LAW_BITS, mode="clip")
