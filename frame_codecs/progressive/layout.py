"""The constants of the bitstream, which no model can change. `native/progressive/layout.h` has C's copy.

Each 8x8 block of the picture has one coefficient in each of 84 planes: 64 of luma, then 20 of chroma. The
three DC planes are a small copy of the picture, and the other 81 are its AC planes. Planes are coded together
in bands, and a channel, which is what the gate counts, is one or more bands.
"""

from enum import IntEnum
from itertools import accumulate, pairwise

BLOCK_PX = 8
LUMA_PLANES = 64
CHROMA_PLANES = 20
PLANES = LUMA_PLANES + CHROMA_PLANES
DC_PLANES = (0, LUMA_PLANES, LUMA_PLANES + 1)
# A coefficient counts quarters of an orthonormal transform of 8-bit pixels.
UNITS_PER_LEVEL = 4
# This is well beyond any picture's coefficients, and the difference of two still fits 16 bits.
LATENT_LIMIT = 16383
# The largest change that motion compensation makes to a pixel.
MAX_CHANGE = 255

# The AC planes of each band, most important first, as (luma, chroma) counts.
_AC_BAND_SIZES = ((2, 0), (3, 0), (4, 0), (3, 2), (4, 2), (6, 2), (7, 2), (10, 2), (12, 4), (12, 4))


def _ac_bands() -> tuple[tuple[int, ...], ...]:
    luma_sizes, chroma_sizes = zip(*_AC_BAND_SIZES, strict=True)
    luma = pairwise(accumulate(luma_sizes, initial=1))
    chroma = pairwise(accumulate(chroma_sizes, initial=LUMA_PLANES + 2))
    return tuple((*range(*a), *range(*b)) for a, b in zip(luma, chroma, strict=True))


AC_BANDS = _ac_bands()

# An intra frame halves the DC planes this many times. Each halving leaves three differences of each plane.
PYRAMID_LEVELS = 3
PYRAMID_BANDS = ((0, 1, 2), (3, 4, 5, 6, 7, 8))

# The DC planes take two channels, and each AC band takes one.
DC_CHANNELS = 2
CHANNELS = DC_CHANNELS + len(AC_BANDS)

# The context model's features before any band: the step, a constant 1, and five from the DC planes.
FIRST_FEATURES = 7
# Its weighted sums are limited to this, below which a float32 holds every integer.
MAX_EXACT_FLOAT = 2**24

# A scale index selects a token distribution. A token is a magnitude below 8, or the octave of a larger one.
SCALES = 22
TOKEN_BASES = (*range(8), *(2**octave for octave in range(3, 22)))

# The quantiser index is a byte, and a higher one gives finer steps. Qualities 0 to 100 leave room at both
# ends, for the gate and for refinement.
Q_INDEX_AT_QUALITY_0, Q_INDEX_AT_QUALITY_100, MAX_Q_INDEX = 40, 240, 255
# Refined blocks have an index that is higher than the frame's by a multiple of this.
REFINE_GAIN_STEP = 4

# A change of exposure multiplies every plane by gain / UNIT_GAIN, and adds an offset to luma's DC plane.
UNIT_GAIN = 128
GAINS = range(UNIT_GAIN // 2, 2 * UNIT_GAIN + 1)
OFFSETS = range(-4096, 4096, 8)

# The whole of a frame that leaves its reference as it is.
REPEAT = b"\0"


class Mode(IntEnum):
    """How a block of an inter frame is coded."""

    SKIP = 0
    INTER = 1
    INTER_DC = 2
    REFINE = 3


def q_index_for(quality: float) -> int:
    return round(Q_INDEX_AT_QUALITY_0 + (Q_INDEX_AT_QUALITY_100 - Q_INDEX_AT_QUALITY_0) * quality / 100)
