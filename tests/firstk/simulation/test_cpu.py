"""A slow processor and a slow link together, on the virtual clock."""

from itertools import groupby

import pytest

from firstk.simulation.codec import SyntheticCodec, plain_picture
from firstk.simulation.flow import Camera, Flow
from firstk.simulation.world import World
from netem_profiles.load import load_link

SIZE = (1280, 720)


def simulate(link, slow_until_s, duration_s):
    """While it is slow, the processor needs 250 ms for a whole frame."""
    camera = Camera(
        picture=lambda number: plain_picture(number % 256, SIZE),
        codec=SyntheticCodec(least_bits_per_pixel=0.1),
        encode_s=(0.001, 0.002),
        encode_s_per_px=lambda now: (0.25 if now < slow_until_s else 0.01) / (SIZE[0] * SIZE[1]),
    )
    world = World(load_link(link))
    flow = Flow(world, camera)
    world.run([flow], duration_s)
    return flow


def widths(flow, from_s, to_s):
    sent = (frame for frame in flow.record.sent.values() if from_s <= frame.captured_at < to_s)
    return [width for width, _ in groupby(frame.size[0] for frame in sent)]


def test_a_slow_processor_costs_size_and_not_frames_or_delay():
    flow = simulate("rate 3Mbit delay 20ms", slow_until_s=30, duration_s=55)
    delays_s = [shown - captured for captured, shown in flow.record.shown if 10 <= captured < 30]
    assert len(delays_s) == pytest.approx(20 * 15, abs=3)
    assert max(delays_s) < 0.2
    assert (widths(flow, 10, 30), widths(flow, 50, 55)) == ([640], [1280])


def test_the_size_is_the_smaller_of_what_the_link_and_the_processor_allow():
    link = "15s rate 3Mbit delay 20ms; 20s rate 120kbit; rate 3Mbit"
    both, link_alone = simulate(link, slow_until_s=70, duration_s=70), simulate(link, 0, 35)
    (link_width,) = widths(link_alone, 30, 35)
    assert widths(both, 30, 35) == [link_width]
    assert link_width < 640
    assert max(widths(both, 10, 70)) == 640
    assert widths(both, 60, 70) == [640]
