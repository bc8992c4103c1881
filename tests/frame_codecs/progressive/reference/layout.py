"""The shape of the latent and the order it is sent in. Part of the bitstream: no model can change it.

Each 8x8 block of the picture gives one value in each of 84 *planes*: 64 of luma, then 20 of chroma.
The three *mean* planes are a small copy of the picture, and the other 81 are its *detail*.
Planes are coded together in *bands*, and a *channel*, which the gate counts, is one or more bands.
"""

from itertools import accumulate, pairwise

BLOCK_PX = 8
LUMA_PLANES = 64
CHROMA_PLANES = 20
PLANES = LUMA_PLANES + CHROMA_PLANES
MEAN_PLANES = (0, LUMA_PLANES, LUMA_PLANES + 1)
# A latent value counts quarters of an orthonormal coefficient of 8-bit pixels.
UNITS_PER_LEVEL = 4

# The detail planes of each band, most important first, as (luma, chroma) counts.
_DETAIL_BAND_SIZES = ((2, 0), (3, 0), (4, 0), (3, 2), (4, 2), (6, 2), (7, 2), (10, 2), (12, 4), (12, 4))


def _detail_bands() -> tuple[tuple[int, ...], ...]:
    luma_sizes, chroma_sizes = zip(*_DETAIL_BAND_SIZES, strict=True)
    luma = pairwise(accumulate(luma_sizes, initial=1))
    chroma = pairwise(accumulate(chroma_sizes, initial=LUMA_PLANES + 2))
    return tuple((*range(*a), *range(*b)) for a, b in zip(luma, chroma, strict=True))


DETAIL_BANDS = _detail_bands()

# The mean planes are halved this many times. Each halving leaves three differences of each plane.
PYRAMID_LEVELS = 3
PYRAMID_BANDS = ((0, 1, 2), (3, 4, 5, 6, 7, 8))

# The mean planes take two channels, and every detail band one.
MEAN_CHANNELS = 2
CHANNELS = MEAN_CHANNELS + len(DETAIL_BANDS)

# Clues to a band's size that come before any band: the step, one, and five from the mean planes.
FIRST_CLUES = 7

# A frame starts with its count of channels and its level.
HEADER_BYTES = 2
# The whole of a frame that leaves its reference as it is.
REPEAT = b"\0"
