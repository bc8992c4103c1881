"""Frame delay, floor, recovery and fairness, on literal times."""

import math

import pytest

from firstk import link_measures as measures
from netem_profiles.load import load_link


def test_a_skipped_frame_waits_for_a_later_one_and_the_last_for_the_end():
    delays = measures.frame_delays_s([0, 1, 2, 3], [(0, 0.1), (2, 2.5)], end=10)
    assert list(delays) == pytest.approx([0.1, 1.5, 0.5, 7])


def test_a_frame_that_is_overtaken_waits_no_longer():
    assert list(measures.frame_delays_s([0, 1], [(1, 1.2), (0, 3)], end=10)) == pytest.approx([1.2, 0.2])


def test_the_floor_includes_delay_and_outages():
    up = load_link("1s delay 50ms; 2s outage; delay 50ms").up
    assert list(measures.floor_delays_s([0.5, 1.5, 3.5], up, 10)) == pytest.approx(
        [0.05, 1.55, 0.05], abs=1e-4
    )


def test_recovery_needs_a_fresh_picture():
    shown = [(1, 5.1), (4.5, 5.2), (5.3, 5.5)]
    assert (measures.recovery_s(5, shown), measures.stale_frames(5, shown)) == (0.5, 1)
    assert measures.recovery_s(6, shown) == math.inf


def test_jain_index():
    assert (measures.jain_index([5, 5]), measures.jain_index([8, 0, 0, 0])) == (1, 0.25)
