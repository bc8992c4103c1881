"""Whatever the link and the server do, both ends agree on every state, and no key frame is needed."""

import random
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_sender.sender import Sender
from edge_sender.sources import SCENE, open_source
from firstk.simulation.codec import plain_picture
from firstk.simulation.flow import CLOCK_OFFSET_S, Camera, Flow
from firstk.simulation.score import simulate
from firstk.simulation.world import World
from frame_codecs.registry import load_codec
from netem_profiles.load import load_link
from protocol.frame_header import MAX_KEPT_STATES
from protocol.received import Outcome

CLEAN = "rate 600kbit jitter 0ms loss 0% reorder 0% duplicate 0%"


class CheckedFlow(Flow):
    """Holds each state that the receiver parses against the sender's. Its server may fail to parse some."""

    def __init__(self, world, camera, agree, failing_share=0.0):
        super().__init__(world, camera)
        self.failing_share = failing_share
        self._agree, self._chance = agree, random.Random(0)
        self._senders = {}

    def send(self, plan, coded, now):
        if sent := super().send(plan, coded, now):
            self._senders[sent.id] = coded.state_after if sent.k else lambda k: plan.predict_from.state()
        assert len(self.sender._references._kept) <= MAX_KEPT_STATES + 1
        return sent

    def decode(self, frame, now):
        lacks_reference = frame.reference_id is not None and frame.reference_id not in self.states
        if lacks_reference or self._chance.random() < self.failing_share:
            assert self.failing_share or self.record.received
            self.receiver.disown(frame.id, now + CLOCK_OFFSET_S)
            return
        reference = self.states.get(frame.reference_id)
        super().decode(frame, now)
        assert self._agree(
            reference if frame.repeats else self.states[frame.id], self._senders[frame.id](frame.k)
        )
        assert len(self.states) <= MAX_KEPT_STATES + 1


@st.composite
def rough_links(draw):
    """Six rough seconds, and then a clean link."""
    steps = [
        f"2s rate {draw(st.sampled_from([0, 40, 150, 600]))}kbit jitter {draw(st.integers(0, 40))}ms "
        f"loss {draw(st.sampled_from([0, 5, 30, 100]))}% burst {draw(st.integers(1, 4))} "
        f"reorder {draw(st.sampled_from([0, 20]))}% duplicate {draw(st.sampled_from([0, 20]))}%"
        for _ in range(3)
    ]
    return load_link("; ".join([f"1s delay {draw(st.sampled_from([5, 40, 300]))}ms {CLEAN}", *steps, CLEAN]))


def late_frames(flow, since):
    return [frame for at, frame in flow.record.received if at > since]


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(rough_links(), st.integers(0, 1000), st.sampled_from([0.0, 0.2]))
def test_no_mishap_corrupts_a_frame_and_the_stream_recovers(link, seed, failing_share):
    # The scene stands still now and then, so that repeats are tried too.
    camera = Camera(picture=lambda number: plain_picture(0 if number // 10 % 4 == 3 else number % 256))
    world = World(link, seed)
    flow = CheckedFlow(world, camera, lambda ours, theirs: ours == theirs, failing_share)
    world.run([flow], 7)
    flow.failing_share = 0.0
    world.run([flow], 14)
    frames = late_frames(flow, 11)
    assert len(frames) > 6
    assert all(frame.reference_id and frame.k == frame.k_sent for frame in frames)


@pytest.mark.parametrize("seed", range(2))
def test_with_the_learned_codec_both_ends_render_the_same_and_only_the_start_stands_alone(seed):
    codec = load_codec()
    decoder = codec.decoder()
    pictures = [frame.picture for frame in islice(open_source(SCENE, (96, 64), 10).frames(), 20)]

    def agree(*states):
        ours, theirs = (decoder.render(state).to_bgr() for state in states)
        return np.array_equal(ours, theirs)

    rough = "loss 20% reorder 10% duplicate 10% jitter 20ms"
    world = World(
        load_link(f"1s delay 80ms {CLEAN}; 2s {rough}; 1s rate 40kbit; 1s loss 100%; {CLEAN}"), seed
    )
    flow = CheckedFlow(
        world, Camera(10, picture=lambda number: pictures[abs(number % 38 - 19)], codec=codec), agree
    )
    world.run([flow], 7)
    outcomes = flow.receiver.stats.frames
    assert outcomes[Outcome.LOST] + outcomes[Outcome.PARTIAL] > 0
    assert late_frames(flow, 6)
    assert all(frame.reference_id for frame in late_frames(flow, 1))


def distances(flow, since):
    return {frame.id - frame.reference_id for frame in late_frames(flow, since)}


def test_a_clean_link_predicts_from_the_frame_before_and_a_lossy_one_from_what_is_acknowledged():
    clean, lossy = (simulate(load_link(f"rate 300kbit delay 150ms loss {loss}%"), 10)[0] for loss in (0, 8))
    assert distances(clean, 1) == {1}
    assert min(distances(lossy, 6)) >= 5


def test_one_loss_costs_about_a_round_trip_and_no_trust():
    flow, _ = simulate(load_link("5s rate 300kbit delay 100ms; 70ms loss 100%; loss 0%"), 8)
    assert 1 <= flow.receiver.stats.frames[Outcome.ORPHANED] <= 5
    assert distances(flow, 6) == {1}


def test_intra_keeps_no_state_and_names_no_reference():
    world = World(load_link("rate 300kbit delay 100ms"))
    flow = Flow(world, sender=Sender(0.0, predict=False))
    world.run([flow], 3)
    assert {(frame.reference_id, len(frame.keep)) for frame in late_frames(flow, 0)} == {(None, 1)}
