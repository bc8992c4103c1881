"""Profile files, and the built-in ones."""

import pytest

from netem_profiles.link import Conditions, LinkError, Queue
from netem_profiles.load import builtin_names, load_link


def test_settings_hold_but_an_outage_does_not(read):
    link = read(
        """about: A lift ride  # not a comment here
        uplink:
          20 s  rate 1,5 Mbit/s  delay 40ms  jitter=5ms  loss 2%  burst 3  reorder 1%  queue 64kB  # lobby
          5s    outage
          1min  loss 0
        downlink: delay 10ms"""
    )
    assert link.up.at(0) == Conditions(1500, 40, 5, 0.02, 3, 0.01, 0, Queue(64_000, "bytes"))
    assert [link.up.at(at).rate_kbps for at in (19, 21, 26)] == [1500, 0, 1500]
    assert (link.duration_s, link.down.at(21)) == (85, Conditions(delay_ms=10))
    assert link.about.startswith("A lift ride")


def test_without_a_downlink_both_ways_are_alike():
    link = load_link("5s rate 100kbps delay 30ms; rate 10kB/s")
    assert link.down == link.up
    assert (link.up.at(0).rate_kbps, link.up.at(1e6).rate_kbps, link.up.repeats) == (100, 80, False)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("5s rate 300", "needs a unit"),
        ("5 rate 300kbit", "needs a unit"),
        ("5s rate -3kbit", "not a number"),
        ("5s rate 1,500kbit", "needs a unit"),
        ("5s loss 0.1", "percentage"),
        ("5s loss 120%", "percentage"),
        ("5s queue 10", "needs a size and a unit"),
        ("5s burst 0.5", "1 or more"),
        ("5s speed 1Mbit", "not a setting"),
        ("5s delay", "needs a value"),
        ("0s outage", "longer than 0s"),
    ],
)
def test_a_bad_line_is_named(read, line, complaint):
    with pytest.raises(LinkError, match=f"line 3: .*{complaint}"):
        read(f"# comment\n1s rate 1Mbit\n{line}\n")


def test_rfc8867_is_as_the_rfc_has_it():
    link = load_link("rfc8867-5.1")
    assert [link.up.at(at).rate_kbps for at in (0, 40, 60, 80)] == [1000, 2500, 600, 1000]
    assert (link.duration_s, link.round_trip_s(), link.up.at(0).queue) == (100, 0.1, Queue(300, "ms"))


def test_every_built_in_link_says_what_it_is():
    assert all(load_link(name).about and load_link(name).origin for name in builtin_names())


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(LinkError, match=r"neither a file nor a built-in link \(3g, edge"):
        load_link("5g")
