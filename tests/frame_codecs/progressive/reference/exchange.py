"""How the walk through a frame gets each band's numbers."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import Bytes, Ints, Wholes
from tests.frame_codecs.progressive.reference.state import LATENT_LIMIT, Assembly, limited
from tests.frame_codecs.progressive.reference.values import Sparse

# A frame is walked a channel at a time, so that either end can stop at any k.
Walk = Iterator[Assembly]

# The pyramid's values are up to eight times a latent's.
_LARGEST_AMOUNT = 16 * LATENT_LIMIT


class Exchange(Protocol):
    def band(
        self, stage: int, planes: list[int], steps: Wholes, classes: Bytes, expected: Ints | None = None
    ) -> Sparse:
        """Whole steps from `expected`, or from zero, for some planes of a stage.

        Stages 0 to 2 are the pyramid's levels from the top, and the last stage (-1) is the latent.
        """


def amounts_of(found: Sparse, steps: Wholes) -> Sparse:
    amounts = found.values * steps.take(found.places % len(steps))
    return Sparse(found.places, limited(amounts, _LARGEST_AMOUNT).astype(np.int32))
