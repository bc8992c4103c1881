"""How the gate behaves on the virtual clock. The bounds are loose: the exact figures are the benchmark's."""

import pytest

from edge_sender.gating.ladder import Prefer
from edge_sender.sender import Sender
from firstk import link_measures
from firstk.simulation.bulk_flow import BulkFlow
from firstk.simulation.codec import SyntheticCodec, plain_picture
from firstk.simulation.flow import Camera, Flow
from firstk.simulation.score import Score, bytes_between, simulate
from firstk.simulation.world import World
from frame_codecs.interface import CodedFrame
from netem_profiles.emulator import Emulator
from netem_profiles.load import load_link
from protocol.received import Outcome


def score(link, start, end):
    return Score.of(*simulate(load_link(link), end), start, end)


def kbps(packets, start, end):
    return bytes_between(packets, start, end) / 125 / (end - start)


def sent_between(flow, start, end):
    return [sent for sent in flow.record.sent.values() if start <= sent.captured_at < end]


class TokenBucket(Emulator):
    """150 kbit/s, saved up to 1,600 bytes. What finds no tokens waits, or with `polices` is dropped."""

    polices = False
    _tokens, _filled_at = 1600.0, 0.0

    def send(self, packet, payload_bytes, now):
        rate = 125 * 150
        self._tokens, self._filled_at = min(self._tokens + rate * (now - self._filled_at), 1600), now
        if self.polices and self._tokens < payload_bytes + 28:
            return False
        self._tokens -= payload_bytes + 28
        self._last_arrival = max(self._last_arrival, now - min(self._tokens, 0) / rate)
        return super().send(packet, payload_bytes, now)


@pytest.mark.parametrize(
    "link", ["rate 100kbit delay 20ms", "rate 600kbit delay 50ms", "rate 256kbit delay 300ms"]
)
def test_a_steady_link_is_filled_evenly_and_nothing_queues(link):
    result = score(link, 10, 20)
    assert result.link_use > 0.75
    assert result.delay_p95_ms - result.floor_delay_p95_ms < 120
    assert result.shown_share == 1
    assert result.unevenness < 0.1


def test_on_a_steady_link_the_estimate_holds_still_and_no_frame_is_cut():
    sent = sent_between(simulate(load_link("rate 400kbit delay 30ms"), 15)[0], 8, 15)
    estimates = [frame.estimate_bps for frame in sent]
    assert max(estimates) < 1.15 * min(estimates)
    assert {frame.k for frame in sent} == {12}


def test_when_the_link_falls_the_picture_is_late_only_for_a_moment_and_it_rises_again():
    flow, world = simulate(load_link("6s rate 800kbit delay 10ms; 6s rate 150kbit; rate 800kbit"), 18)
    assert Score.of(flow, world, 6, 12).delay_p95_ms < 500
    assert Score.of(flow, world, 7, 12).delay_p95_ms < 150
    assert Score.of(flow, world, 14, 18).link_use > 0.75


@pytest.mark.parametrize(
    "link",
    [
        "rate 500kbit delay 50ms jitter 20ms",
        "rate 600kbit delay 40ms reorder 5%",
        "rate 600kbit delay 30ms queue 20ms",
        "5s rate 600kbit delay 20ms; delay 150ms",
    ],
)
def test_jitter_reordering_a_shallow_queue_and_a_longer_route_are_not_congestion(link):
    result = score(link, 12, 20)
    assert result.link_use > 0.6
    assert result.shown_share > 0.9


@pytest.mark.parametrize("percent", [5, 10])
def test_random_loss_on_a_long_round_trip_is_repaired_and_costs_no_rate(percent):
    result = score(f"rate 300kbit delay 100ms loss {percent}%", 5, 40)
    assert result.link_use > 0.7
    assert result.shown_share > 0.96


def test_loss_on_a_short_round_trip_is_resent_with_no_repair():
    flow, _ = simulate(load_link("rate 500kbit delay 10ms loss 3%"), 15)
    stats, sent = flow.receiver.stats, flow.record.sent.values()
    assert stats.lost_packets > 15
    assert stats.frames[Outcome.COMPLETE] > 0.96 * len(sent)
    assert sum(frame.coded_bytes for frame in sent) > 0.85 * sum(frame.wire_bytes for frame in sent)


def test_a_very_slow_long_link_keeps_a_moving_picture():
    result = score("rate 30kbit delay 650ms queue 4s", 20, 90)
    assert result.fps > 5
    assert result.delay_p95_ms < 1100


@pytest.mark.parametrize("outage_s", [3, 20, 120])
@pytest.mark.parametrize("kind", ["loss 100%", "outage"])
def test_an_outage_gets_only_probes_and_a_fresh_picture_follows_it(kind, outage_s):
    back_at = 4 + outage_s
    flow, _ = simulate(
        load_link(f"4s rate 500kbit delay 50ms; {outage_s}s {kind}; rate 500kbit loss 0%"), back_at
    )
    assert kbps(flow.record.departures, 4.5, back_at) < 7
    assert link_measures.recovery_s(back_at, flow.record.shown) < 1.2
    # A link that holds its queue hands over what was in flight as it failed, and no more.
    assert link_measures.stale_frames(back_at, flow.record.shown) <= (4 if kind == "outage" else 0)


def test_behind_a_token_bucket_it_mostly_stays_under_the_rate():
    world = World(load_link("delay 1ms"))
    world.up = TokenBucket(world.link.up)
    flow = Flow(world)
    world.run([flow], 40)
    assert kbps(flow.record.deliveries, 5, 35) > 120
    assert Score.of(flow, world, 5, 35).delay_p50_ms < 60


def test_a_link_that_drops_rather_than_queues_is_not_flooded():
    world = World(load_link("delay 30ms"))
    world.up = TokenBucket(world.link.up)
    world.up.polices = True
    flow = Flow(world, Camera(30))
    world.run([flow], 40)
    assert kbps(flow.record.deliveries, 15, 40) > 90
    assert kbps(flow.record.departures, 15, 40) < 200


def test_three_cameras_share_evenly_and_stay_prompt():
    world = World(load_link("rate 600kbit delay 20ms queue 1s"))
    flows = [Flow(world, Camera(starts_at=3.01 * index)) for index in range(3)]
    world.run(flows, 42)
    assert link_measures.jain_index([kbps(flow.record.deliveries, 15, 40) for flow in flows]) > 0.9
    assert Score.of(flows[2], world, 15, 40).delay_p95_ms < 300


def test_it_holds_its_own_beside_tcp_and_is_prompt_again_afterwards():
    world = World(load_link("rate 600kbit delay 20ms queue 300ms"))
    flow = Flow(world)
    world.run([flow, BulkFlow(world, 3, ends_at=40)], 65)
    assert 0.25 < Score.of(flow, world, 3, 40).link_use < 0.8
    assert Score.of(flow, world, 58, 64).delay_p95_ms < 150


def test_the_rate_limit_counts_every_wire_byte():
    world = World(load_link("rate 2Mbit delay 100ms loss 5%"))
    flow = Flow(world)
    flow.sender.rate_limit = 100 * 125
    world.run([flow], 30)
    assert 85 < kbps(flow.record.departures, 0, 30) <= 101


def test_a_still_scene_costs_next_to_nothing_and_the_estimate_follows_the_link_meanwhile():
    def picture(number):
        return plain_picture(0 if 50 <= number < 900 else number % 256)

    flow, _ = simulate(
        load_link("35s rate 800kbit delay 30ms; rate 200kbit"), 90, Camera(10, picture=picture)
    )
    # SCTP's acknowledgements add 0.3 kbit/s each way.
    assert kbps(flow.record.departures, 10, 90) + kbps(flow.record.feedback, 10, 90) < 4.4
    assert len([frame for at, frame in flow.record.received if 10 <= at < 90 and frame.repeats]) == 160
    assert 600_000 < sent_between(flow, 34, 35)[0].estimate_bps < 800_000
    assert 130_000 < sent_between(flow, 89, 90)[0].estimate_bps < 200_000
    assert max(shown - captured for captured, shown in flow.record.shown if captured > 90) < 0.2


@pytest.mark.parametrize(
    ("prefer", "widths", "rates"), [(Prefer.MOTION, (96, 250), (9, 15)), (Prefer.DETAIL, (352, 352), (1, 4))]
)
def test_when_the_smallest_frame_does_not_fit_one_thing_gives_way_and_then_returns(prefer, widths, rates):
    world = World(load_link("3s rate 600kbit delay 30ms; 27s rate 60kbit; rate 600kbit"))
    flow = Flow(world, Camera(codec=SyntheticCodec(least_bits_per_pixel=0.2)), Sender(0.0, prefer=prefer))
    world.run([flow], 55)
    cramped, roomy = sent_between(flow, 20, 30), sent_between(flow, 50, 55)
    (width,) = {frame.size[0] for frame in cramped}
    assert widths[0] <= width <= widths[1]
    assert rates[0] <= len(cramped) / 10 <= rates[1]
    assert ({frame.size for frame in roomy}, len(roomy)) == ({(352, 288)}, pytest.approx(75, abs=2))


def test_a_frame_far_over_its_budget_is_cut_to_its_first_channels():
    sender = Sender(0.0)
    plan = sender.plan(0.0, (64, 48), 0.0)
    ends = tuple(range(500, 6001, 500))
    sent = sender.send(plan, CodedFrame(bytes(6000), ends, lambda k: k), 0.0)
    assert plan.budget_bytes < sent.coded_bytes == 500 * sent.k < 2.5 * plan.budget_bytes
