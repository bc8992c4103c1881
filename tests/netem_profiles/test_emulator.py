"""The link model on a virtual clock."""

import math
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netem_profiles.emulator import Emulator
from netem_profiles.link import Conditions, Direction, Step
from netem_profiles.load import load_link

# With its headers, 1,000 bytes: a tenth of a second at 80 kbit/s.
PAYLOAD = 972


def emulator(profile, seed=0):
    return Emulator(load_link(profile).up, seed)


def arrivals(link, send_times, payload=PAYLOAD):
    for number, now in enumerate(send_times):
        link.send(number, payload, now)
    return link.receive(1e6)


@pytest.mark.parametrize(
    ("profile", "sent", "arrived"),
    [
        pytest.param(
            "rate 80kbit delay 50ms", [0, 0, 1], [0.15, 0.25, 1.15], id="queues, and saves up nothing"
        ),
        pytest.param("50ms rate 80kbit; rate 40kbit", [0, 0], [0.15, 0.35], id="slows in mid-packet"),
        pytest.param(
            "150ms rate 80kbit; 2s outage; rate 80kbit", [0, 0, 1], [0.1, 2.2, 2.3], id="waits out an outage"
        ),
        pytest.param("1s rate 80kbit; 1s loss 100%; loss 0%", [0, 1.5, 2], [0.1, 2.1], id="total loss drops"),
        pytest.param("1s rate 80kbit; 1s outage", [1.5, 5.5], [2.1, 6.1], id="repeats"),
        pytest.param("1s rate 80kbit; outage", [0, 2], [0.1], id="never comes back"),
        pytest.param(
            "1s rate 80kbit delay 2s; delay 0ms", [0, 1], [2.1, 2.1], id="keeps order as delay falls"
        ),
    ],
)
def test_arrival_times(profile, sent, arrived):
    assert [at for at, _ in arrivals(emulator(profile), sent)] == pytest.approx(arrived)


@pytest.mark.parametrize(("queue", "kept"), [("500ms", 5), ("4kB", 4), ("7packets", 7), ("1ms", 3)])
def test_a_full_queue_drops_the_newest(queue, kept):
    link = emulator(f"rate 80kbit queue {queue}")
    assert [number for _, number in arrivals(link, [0] * 20)] == list(range(kept))
    assert link.counters.overflowed_packets == 20 - kept
    assert (link.counters.sent_bytes, link.counters.delivered_bytes) == (20_000, 1000 * kept)


def test_the_queue_keeps_its_size_through_an_outage():
    assert len(arrivals(emulator("1s rate 80kbit queue 500ms; 9s outage"), [2] * 20)) == 5


def test_opportunities_are_shared_by_small_packets_and_lost_if_unused():
    trace = Direction((Step(0.1, Conditions(480)),), opportunities_ms=(10, 10, 50, 100))
    times = [at for at, _ in arrivals(Emulator(trace), [0, 0, 0, 0, 0.06, 0.105])]
    assert times == pytest.approx([0.01, 0.01, 0.01, 0.05, 0.1, 0.11])
    assert trace.capacity_bytes(0.02, 0.12) == 6000


def test_switching_keeps_the_queue_and_the_running_capacity():
    link = emulator("rate 80kbit")
    for number in range(3):
        link.send(number, PAYLOAD, 0)
    link.switch(load_link("rate 800kbit").up, 0.1)
    assert [at for at, _ in link.receive(1)] == pytest.approx([0.1, 0.11, 0.12])
    assert link.capacity_bytes(1.1) == pytest.approx(101_000)


@pytest.mark.parametrize(("setting", "mean_run"), [("", 1 / 0.9), ("burst 4", 4)])
def test_loss_has_the_stated_share_and_run_length(setting, mean_run):
    link = emulator(f"loss 10% {setting}")
    fates = [link.send(None, 100, number) for number in range(40_000)]
    runs = [len(list(run)) for passed, run in groupby(fates) if not passed]
    assert sum(runs) / len(fates) == pytest.approx(0.1, abs=0.01)
    assert sum(runs) / len(runs) == pytest.approx(mean_run, rel=0.1)


def test_jitter_keeps_order_and_reordering_breaks_it():
    times = [number / 100 for number in range(2000)]
    jittered = arrivals(emulator("delay 50ms jitter 20ms"), times)
    delays = [at - times[number] for at, number in jittered]
    assert [number for _, number in jittered] == list(range(2000))
    assert (min(delays), max(delays)) == pytest.approx((0.03, 0.07), abs=0.002)
    order = [number for _, number in arrivals(emulator("delay 50ms reorder 5%"), times)]
    assert 60 < sum(after < before for before, after in pairwise(order)) < 140


def test_duplicates_arrive_twice():
    assert [number for _, number in arrivals(emulator("duplicate 100%"), [0, 1])] == [0, 0, 1, 1]


def test_the_seed_decides_the_run():
    def run(seed):
        return arrivals(emulator("weak-wifi", seed), [number / 50 for number in range(500)])

    assert run(1) == run(1) != run(2)


def test_outages_are_joined_and_repeat():
    up = load_link("2s rate 1Mbit; 1s outage; 2s loss 100%; 1s loss 0%; 100ms outage").up
    assert up.outages(10) == [(2, 5), pytest.approx((8.1, 10))]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(0.01, 2), st.sampled_from([0, 8, 333.3, 1e7])), min_size=1, max_size=5),
    st.lists(st.tuples(st.floats(0, 0.3), st.integers(0, 1472)), max_size=40),
)
def test_no_link_beats_its_capacity_or_mislays_a_packet(steps, packets):
    link = Emulator(Direction(tuple(Step(span, Conditions(rate)) for span, rate in [*steps, (1, 100)])))
    now = 0.0
    for gap, size in packets:
        link.send(None, size, now := now + gap)
    while (due := link.next_event()) < math.inf:
        link.receive(now := max(now, due))
        assert link.counters.delivered_bytes <= link.capacity_bytes(now + 1e-9) + 0.01
    assert link.counters.delivered_packets + link.counters.overflowed_packets == len(packets)
