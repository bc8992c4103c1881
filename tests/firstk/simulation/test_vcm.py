"""VCM on the gate, on the virtual clock: loss corrupts nothing, and bad links stay usable."""

import pytest

from firstk.simulation.flow import Camera
from firstk.simulation.world import World
from netem_profiles.load import load_link
from protocol.received import Outcome
from tests.firstk.simulation.test_prediction import CLEAN, CheckedFlow, late_frames
from tests.frame_codecs.vcm.rig import INNERS, luma_psnr_db, same, vcm, walking


def pacing(number):
    return walking(abs(5 * number % 240 - 120))


def run(link, codec, seconds):
    decoder, world = codec.decoder(), World(load_link(link), seed=1)
    camera = Camera(10, picture=pacing, codec=codec)
    flow = CheckedFlow(world, camera, lambda *states: same(*map(decoder.render, states)))
    world.run([flow], seconds)
    newest = late_frames(flow, 0)[-1]
    truth = pacing(round(10 * flow.record.sent[newest.id].captured_at))
    state = flow.states.get(newest.id) or flow.states[newest.reference_id]
    return flow, luma_psnr_db(truth, decoder.render(state))


@pytest.mark.parametrize(
    ("inner", "tools"), [*((inner, {}) for inner in INNERS), ("h264", {"temporal": 2})], ids=str
)
def test_after_loss_and_an_outage_both_ends_agree_and_no_key_frame_was_needed(inner, tools):
    rough = "loss 20% reorder 10% duplicate 10% jitter 20ms"
    link = f"1s delay 80ms {CLEAN}; 2s {rough}; 1s rate 40kbit; 1s loss 100%; {CLEAN}"
    flow, psnr_db = run(link, vcm(inner, "spatial", **tools), 8)

    assert flow.receiver.stats.frames[Outcome.LOST] + flow.receiver.stats.frames[Outcome.PARTIAL] > 0
    assert len(late_frames(flow, 7)) >= 8
    assert all(frame.reference_id for frame in late_frames(flow, 1))
    assert psnr_db > 25


def test_a_long_narrow_lossy_link_still_carries_timely_predicted_frames():
    flow, psnr_db = run("rate 80kbit delay 300ms loss 8%", vcm("h264"), 12)
    delays_s = sorted(at - captured_at for captured_at, at in flow.record.shown if captured_at > 4)
    frames = late_frames(flow, 4)

    assert len(frames) > 8 * 4
    assert sum(bool(frame.reference_id) for frame in frames) > 0.9 * len(frames)
    assert delays_s[int(0.95 * len(delays_s))] < 0.6
    assert psnr_db > 25
