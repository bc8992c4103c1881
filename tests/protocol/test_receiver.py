"""The receiver core, handed packets and literal times."""

import random
from dataclasses import replace
from itertools import count

import pytest

from protocol.feedback import Feedback
from protocol.fragments import parity, split
from protocol.frame_header import FrameHeader, Reference, Report
from protocol.packets import Piece, Probe, pack_packet
from protocol.reassembly import STALL_S
from protocol.received import Outcome
from protocol.receiver import Receiver

DATA = random.Random(0).randbytes(899)
ENDS = (200, 500, 899)


class Bench:
    def __init__(self):
        self.receiver = Receiver(channel_count=3)
        self._sequence = count(100)

    def give(self, contents, now):
        for content in contents:
            self.receiver.receive(pack_packet(next(self._sequence), content), now)
        return self.receiver.frames(now)

    def outcomes(self):
        return {outcome.value: number for outcome, number in self.receiver.stats.frames.items() if number}


@pytest.fixture
def bench():
    return Bench()


def pieces(frame_id, ends=ENDS, **header):
    """Three fragments, each of which completes one more channel."""
    body = FrameHeader(1000, (64, 48), ends, **header).pack(frame_id) + DATA[: max(ends, default=0)]
    fragments = split(body, 3 if ends else 1)
    return [
        Piece(frame_id, index, len(fragments), 50, fragment, last=index == len(fragments) - 1)
        for index, fragment in enumerate(fragments)
    ]


def test_pieces_in_any_order_and_twice_give_one_frame(bench):
    first, second, third = pieces(1)
    (frame,) = bench.give([third, first, first, second], 1.0)
    assert (frame.data, frame.k, frame.k_sent, frame.size, frame.keep) == (DATA, 3, 3, (64, 48), {1})
    assert bench.give([second], 1.1) == []


def test_a_hole_is_waited_for_and_then_the_channels_before_it_are_shown(bench):
    first, second, third = pieces(1)
    assert bench.give([first, third], 1.0) == []
    assert bench.give([], 1.049) == []
    (frame,) = bench.give([], 1.05)
    assert (frame.data, frame.k, frame.k_sent) == (DATA[:200], 1, 3)
    assert bench.give([second], 1.06) == []
    assert bench.outcomes() == {"partial": 1}


def test_a_frame_whose_end_never_comes_is_shown_in_time(bench):
    assert bench.give(pieces(1)[:2], 1.0) == []
    assert [frame.k for frame in bench.give([], 1.0 + STALL_S)] == [2]


@pytest.mark.parametrize("lost", range(3))
def test_a_repair_stands_in_for_any_one_fragment(bench, lost):
    sent = pieces(1)
    repair = replace(sent[0], payload=parity(piece.payload for piece in sent), covers=3)
    del sent[lost]
    assert [frame.data for frame in bench.give([*sent, repair], 1.0)] == [DATA]


def test_frames_come_in_order_and_one_that_never_came_is_lost(bench):
    assert bench.give(pieces(3) + pieces(2), 1.0) == []
    assert [frame.id for frame in bench.give([], 1.05)] == [2, 3]
    assert bench.outcomes() == {"lost": 1, "complete": 2}


def test_a_frame_needs_its_reference_at_that_very_k(bench):
    bench.give(pieces(1)[:2], 1.0)
    bench.give(pieces(2, reference=Reference(1, 3), keep=(1,)), 1.1)
    frames = bench.give(pieces(3, reference=Reference(1, 2), keep=(1, 2)), 1.2)
    assert [(frame.id, frame.reference_id, frame.keep) for frame in frames] == [
        (1, None, {1}),
        (3, 1, {1, 3}),
    ]
    assert bench.outcomes() == {"partial": 1, "orphaned": 1, "complete": 1}
    assert Feedback.parse(bench.receiver.feedback(1.2)).held == (Reference(1, 2), Reference(3, 3))


def test_a_disowned_frame_is_reported_at_once_and_never_used(bench):
    bench.give(pieces(1), 1.0)
    bench.receiver.feedback(1.0)
    bench.receiver.disown(1, 1.01)
    assert Feedback.parse(bench.receiver.feedback(1.01)).held == ()
    assert bench.give(pieces(2, reference=Reference(1, 3), keep=(1,)), 1.1) == []


def test_a_repeat_keeps_its_reference_and_its_report_gives_the_delay(bench):
    (first,) = bench.give(pieces(1), 60.0)
    report = Report(estimate_kbps=300, round_trip_ms=200, skipped_frames=4, clock_offset_ms=60_000)
    (repeat,) = bench.give(pieces(2, (), reference=Reference(1, 3), keep=(1,), report=report), 61.25)
    assert first.delay_s is None
    assert (repeat.repeats, repeat.keep, repeat.captured_at, repeat.delay_s) == (True, {1}, 61.0, 0.25)
    stats = bench.receiver.stats
    assert (stats.estimate_bps, stats.round_trip_s, stats.frames[Outcome.SKIPPED]) == (300_000, 0.2, 4)


def test_malformed_messages_are_counted_and_shut_nothing_out(bench):
    wild = [b"", b"hello", b"\xf1\x01", pack_packet(10**9, Probe()), pack_packet(5, pieces(10**6)[0])]
    for message in wild:
        bench.receiver.receive(message, 1.0)
    assert bench.receiver.stats.malformed_messages == len(wild)
    assert len(bench.give(pieces(1), 1.0)) == 1


def test_a_packet_out_of_order_stands_against_the_next_loss():
    receiver = Receiver(1)
    for sequence in (0, 2, 1, 4, 6):
        receiver.receive(pack_packet(sequence, Probe()), 1.0)
    assert (receiver.stats.packets, receiver.stats.lost_packets) == (5, 2)
