from itertools import combinations
from math import comb, log2

import numpy as np
import pytest

from frame_codecs.fcm.ranks import chosen_at, rank_of, read_choice, write_choice
from frame_codecs.range_coding import RangeReader, RangeWriter


@pytest.mark.parametrize("k", range(8))
def test_a_rank_is_the_place_in_dictionary_order(k):
    for place, chosen in enumerate(combinations(range(7), k)):
        assert rank_of(chosen, 7) == place
        assert chosen_at(place, k, 7) == list(chosen)


@pytest.mark.parametrize(("n", "k"), [(0, 0), (1, 1), (20, 0), (20, 20), (2704, 1), (2704, 40), (2704, 1024)])
def test_a_choice_comes_back_and_costs_no_more_than_there_are_choices(n, k):
    chosen = sorted(np.random.default_rng(k).choice(n, k, replace=False).tolist())
    writer = RangeWriter()
    write_choice(writer, chosen, n, n)
    writer.mark()
    data, (end,) = writer.finish()

    assert read_choice(RangeReader(data[:end]), n, n) == chosen
    assert end <= (log2(comb(n, k)) + log2(n + 1)) / 8 + 2
