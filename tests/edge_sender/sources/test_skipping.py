"""A slow decoder behind a camera, on a virtual clock."""

from fractions import Fraction
from types import SimpleNamespace

import pytest

from edge_sender.sources.skipping import draining_independent, draining_predicted

FPS, KEY_INTERVAL, FRAMES = 20, 10, 600


def decoded(draining, decode_s, clock_rate=1.0):
    """The index of each packet let through, and how long it had waited."""
    now_s = 0.0

    def camera():
        nonlocal now_s
        for index in range(FRAMES):
            now_s = max(now_s + 0.0001, index / FPS / clock_rate)
            yield SimpleNamespace(
                pts=index, time_base=Fraction(1, FPS), is_keyframe=index % KEY_INTERVAL == 0
            )

    waits_s, packets = {}, draining(camera(), lambda: now_s)
    for packet in packets:
        waits_s[packet.pts] = now_s - packet.pts / FPS / clock_rate
        now_s += decode_s
    return waits_s


@pytest.mark.parametrize("draining", [draining_independent, draining_predicted])
@pytest.mark.parametrize("clock_rate", [0.5, 1, 1.1])
def test_a_decoder_that_keeps_up_loses_nothing_whatever_the_cameras_clock(draining, clock_rate):
    assert len(decoded(draining, 0.03, clock_rate)) == FRAMES


def test_independent_frames_never_queue():
    waits_s = decoded(draining_independent, 0.12)
    assert max(waits_s.values()) < 0.01
    assert len(waits_s) == FRAMES / 3


def test_predicted_frames_queue_for_a_second_at_most_and_resume_on_a_key_frame():
    waits_s = decoded(draining_predicted, 0.12)
    assert max(waits_s.values()) < 1.1
    assert len(waits_s) > FRAMES / 4
    assert all(index - 1 in waits_s or index % KEY_INTERVAL == 0 for index in waits_s)
