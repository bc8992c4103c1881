"""Whose a name is, and where a camera goes."""

import pytest

from ingest_server.cluster.nodes import Claim, Holdings, Node, Pulse, home_of, places_for


def node(address, state="up", streams=0, max_streams=10, cam=None):
    counts = {"streams": streams, "live_streams": 0, "max_streams": max_streams, "viewers": 0}
    pulse = Pulse(address=address, key="", state=state, time_s=0, **counts)
    return Node(pulse, Holdings(claims={"cam": cam} if cam else {}))


def claim(at_s, connected=False, awaited=False):
    facts = {"codec": "mjpeg", "model": "", "channel_count": 1}
    return Claim(connected_at_s=at_s, is_connected=connected, is_awaited=awaited, **facts)


HOMES = {
    "the later of two senders": ([node("a", cam=claim(2, True)), node("b", cam=claim(1, True))], "a"),
    "a sender before a later one that left": ([node("a", cam=claim(1, True)), node("b", cam=claim(2))], "a"),
    "an offer takes nothing": ([node("a", cam=claim(1)), node("b", cam=claim(0, awaited=True))], "a"),
    "a lost node has no sender": (
        [node("a", cam=claim(1, True)), node("b", "lost", cam=claim(2, True))],
        "a",
    ),
    "but keeps what nobody has taken": ([node("a"), node("b", "lost", cam=claim(2, True))], "b"),
}
PLACES = {
    "the emptiest": ([node("a", streams=3), node("b", streams=1), node("c", streams=2)], {}, "bca"),
    "by its share of its limit": ([node("a", streams=3, max_streams=100), node("b", streams=1)], {}, "ab"),
    "counting those just placed": ([node("a"), node("b", streams=1)], {"x": "a", "y": "a"}, "ba"),
    "back where it was": ([node("a"), node("b", streams=9, cam=claim(1))], {}, "ba"),
    "not where it just failed": ([node("a", cam=claim(1, awaited=True)), node("b", streams=9)], {}, "ba"),
    "only nodes that are up": ([node("a", "draining"), node("b", "lost"), node("c", "stopped")], {}, ""),
}


@pytest.mark.parametrize(("nodes", "address"), HOMES.values(), ids=HOMES)
def test_home(nodes, address):
    assert home_of("cam", nodes).address == home_of("cam", nodes[::-1]).address == address
    assert home_of("other", nodes) is None


@pytest.mark.parametrize(("nodes", "just_placed", "order"), PLACES.values(), ids=PLACES)
def test_places(nodes, just_placed, order):
    assert "".join(each.address for each in places_for("cam", nodes, just_placed)) == order
