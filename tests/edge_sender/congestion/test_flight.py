import pytest

from edge_sender.congestion.flight import Flight, SentPacket
from protocol.errors import MalformedError
from protocol.feedback import Feedback
from protocol.packets import Probe


@pytest.fixture
def flight():
    flight = Flight()
    for sequence in range(6):
        flight.add(SentPacket(sequence, sent_at=sequence / 100, wire_bytes=100, rate=1000, content=Probe()))
    return flight


def hear(flight, at, first, *arrivals):
    news = flight.hear(Feedback(at, first, arrivals, 0, ()), ends_silence=False)
    return [delivery.packet.sequence for delivery in news.delivered], [
        packet.sequence for packet in news.lost
    ]


def test_each_packet_is_heard_of_once_however_often_it_is_told(flight):
    assert hear(flight, 9.1, 0, 9.0, None, 9.1) == ([0, 2], [1])
    assert hear(flight, 9.2, 0, 9.0, None, 9.1, 9.2) == ([3], [])
    assert (flight.bytes, flight.oldest_sent_at) == (200, 0.04)


def test_after_one_latecomer_the_next_is_waited_for(flight):
    assert hear(flight, 9.0, 0, None, 9.0) == ([1], [0])
    hear(flight, 9.04, 0, 9.04, 9.0)
    assert flight.reorder_s == pytest.approx(0.05)
    assert hear(flight, 9.1, 2, None, 9.1) == ([3], [])
    assert hear(flight, 9.13, 2, 9.13, 9.1) == ([2], [])


def test_news_of_packets_never_sent_is_refused(flight):
    with pytest.raises(MalformedError):
        hear(flight, 9.0, 6, 9.0)
    assert flight.bytes == 600
