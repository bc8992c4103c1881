"""Every message survives packing, and no bytes at all make a parser do worse than refuse."""

import json
from contextlib import suppress

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocol import varints
from protocol.control import Goodbye, pack_control, parse_control
from protocol.errors import MalformedError, RefusedError
from protocol.feedback import TELLINGS, ArrivalLog, Feedback
from protocol.frame_header import FrameHeader, Reference, Report
from protocol.network import IceServer
from protocol.packets import (
    MAX_FRAGMENTS,
    MAX_MESSAGE_BYTES,
    MAX_PATIENCE_MS,
    MAX_PAYLOAD_BYTES,
    Piece,
    Probe,
    pack_packet,
    parse_packet,
)
from protocol.signalling import Offer, check_stream_name, publish_path

OFFER = Offer("v=0", "progressive", "007", 12)


@pytest.mark.parametrize(
    ("content", "packed"),
    [
        (Piece(2, 0, 3, 20, b"abc"), "f1 ac02 02 00 03 28 616263"),
        (Piece(2, 0, 3, 20, b"abc", covers=2, last=True), "f2 ac02 02 00 03 29 02 616263"),
        (Probe(2), "f3 ac02 0000"),
    ],
)
def test_packets_have_these_very_bytes(content, packed):
    assert pack_packet(300, content) == bytes.fromhex(packed)
    assert parse_packet(bytes.fromhex(packed)) == (300, content)


def test_the_largest_piece_fits_one_message_after_years_of_streaming():
    piece = Piece(
        2**34, MAX_FRAGMENTS - 8, MAX_FRAGMENTS, MAX_PATIENCE_MS, bytes(MAX_PAYLOAD_BYTES), covers=8
    )
    assert len(pack_packet(2**34, piece)) <= MAX_MESSAGE_BYTES


@pytest.mark.parametrize(
    "header",
    [
        FrameHeader(5000, (640, 480), (100, 100, 900)),
        FrameHeader(5000, (17, 4096), (), Reference(7, 3), (4, 7), Report(300, 200, 12, -70_000)),
    ],
)
def test_a_frame_header_comes_back_and_leaves_the_frame_unread(header):
    reader = varints.Reader(header.pack(9) + b"frame")
    assert (FrameHeader.parse(reader, 9, 12), reader.rest()) == (header, b"frame")


def test_feedback_comes_back():
    feedback = Feedback(100.5, 40, (100.25, None, 100.5), 9, (Reference(7, 12), Reference(9, 3)))
    assert Feedback.parse(feedback.pack()) == feedback


def test_an_arrival_is_told_a_few_times_and_a_latecomer_again():
    log = ArrivalLog()
    log.add(1, 5.0)
    assert [log.tell() for _ in range(TELLINGS + 1)] == [(0, (None, 5.0))] * TELLINGS + [(2, ())]
    assert log.add(0, 6.0)
    assert not log.add(0, 7.0)
    assert log.tell() == (0, (6.0, 5.0))


def test_a_cpu_report_round_trips_and_must_hold_a_real_time():
    report = msgpack.packb({"type": "cpu", "encode_ms": 12.5, "limited": True})
    assert pack_control(parse_control(report)) == report
    for encode_ms in (-1, float("nan"), float("inf")):
        with pytest.raises(MalformedError):
            parse_control(msgpack.packb({"type": "cpu", "encode_ms": encode_ms, "limited": True}))


def test_control_ignores_what_a_later_release_may_add():
    assert parse_control(pack_control(Goodbye("bye", 30))) == Goodbye("bye", 30)
    assert parse_control(msgpack.packb({"type": "zoom", "by": 2})) is None
    with pytest.raises(MalformedError):
        parse_control(msgpack.packb({"type": "goodbye"}))


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.sampled_from([b"", b"\xf1", b"\xf2", b"\xf3", b"\xf4", b"\x82"]), st.binary(max_size=40))
def test_any_bytes_parse_or_are_malformed(kind, rest):
    def parse_header(message):
        return FrameHeader.parse(varints.Reader(message), 5, 12)

    for parse in (parse_packet, Feedback.parse, parse_control, parse_header):
        with suppress(MalformedError):
            assert parse(kind + rest) == parse(kind + rest)


@pytest.mark.parametrize("name", ["007", "1e3", "true", "gate-2.left_cam", "Küche", "x" * 64])
def test_names_stay_text(name):
    assert check_stream_name(name) == name


@pytest.mark.parametrize("name", ["", ".", "..", "a/b", "<b>", "a b", "cam\n", "-x", "x" * 65])
def test_other_names_are_refused(name):
    with pytest.raises(RefusedError, match="letters, digits"):
        publish_path(name)


def test_an_offer_comes_back():
    assert Offer.parse(json.dumps(OFFER.to_json()).encode()) == OFFER


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"protocol": 2}, "same firstk release"),
        ({"model_id": 7}, "model_id"),
        ({"channel_count": 0}, "channels"),
    ],
)
def test_a_bad_offer_is_refused_with_its_reason(change, words):
    with pytest.raises(RefusedError, match=words):
        Offer.parse(json.dumps(OFFER.to_json() | change).encode())


def test_an_ice_server_carries_its_login_out_of_sight():
    server = IceServer.parse("turn:cam:p@ss:word@relay.test:3478?transport=tcp")
    assert server == IceServer("turn", "relay.test", 3478, "tcp", "cam", "p@ss:word")
    assert "p@ss" not in repr(server)
    with pytest.raises(ValueError, match="stun:HOST:PORT"):
        IceServer.parse("http://relay.test")
