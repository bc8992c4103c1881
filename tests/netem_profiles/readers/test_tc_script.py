"""Scripts of tc and sleep lines, as testers write them."""

import math

import pytest

from netem_profiles.link import UNLIMITED_KBPS, Conditions, LinkError, Queue

NETEM = "tc qdisc replace dev eth0 root netem"
WAYS_TO_WRITE_IT = {
    "plain": f"{NETEM} rate 800kbit\nsleep 2\n{NETEM} rate 200kbit\nsleep 2",
    "as found in the wild": """#!/usr/bin/env bash
        set -euo pipefail
        if [ "$(id -u)" -ne 0 ]; then echo "run me as root; it's needed" >&2; exit 1; fi
        [ -z "$1" ] && exit 2
        IFACE=$(ip route | awk '/default/ {print $5}')
        TC="sudo /sbin/tc"
        cleanup() { $TC qdisc del dev "$IFACE" root 2>/dev/null || true; }
        trap cleanup EXIT
        cleanup; sleep 1
        iperf3 -s > /dev/null 2>&1 &
        $TC qdisc add dev $IFACE root \\
            handle 1:0 netem rate 100kbps  # bytes, to tc
        tc -s qdisc show dev $IFACE | grep netem
        sleep 2s && $TC qdisc change dev $IFACE root netem rate 200000
        sleep ${HOLD:-2}
        cleanup""",
    "a list": f"for r in 800 200\ndo\n {NETEM} rate ${{r}}kbit\n sleep 2\ndone",
    "a range": f"for r in {{800..200..600}}; do {NETEM} rate ${{r}}kbit; sleep 2; done",
    "seq": f'for r in $(seq 800 -600 200); do {NETEM} rate "$r"kbit; sleep 2; done',
    "arithmetic": f"for ((i = 0; i < 2; i++)); do {NETEM} rate $((800 - 600 * i))kbit; sleep 2; done",
    "a counter": f"r=800\nwhile [ $r -gt 0 ]; do {NETEM} rate ${{r}}kbit; sleep 2; r=$((r-600)); done",
    "an array": f'R=(0.8mbit "200kbit")\nfor i in "${{!R[@]}}"; do {NETEM} rate ${{R[$i]}}; sleep 2; done',
    "a function": f"""function step {{
          local r=$1
          {NETEM} rate "$r"; sleep "$2"
        }}
        step 800kbit 2; step 200kbit 2""",
    "for ever": f"while true; do {NETEM} rate 800kbit; sleep 2; {NETEM} rate 200kbit; sleep 2; done",
    "tbf under netem": """tc qdisc add dev eth0 root handle 1: netem delay 50ms
        tc qdisc add dev eth0 parent 1:1 handle 10: tbf rate 800kbit burst 32kbit latency 400ms
        sleep 2
        tc qdisc change dev eth0 parent 1:1 handle 10: tbf rate 200kbit buffer 1600 limit 3000
        sleep 2""",
    "htb": """ip netns exec edge tc qdisc add dev eth0 root handle 1: htb default 1
        tc -n edge class add dev eth0 parent 1: classid 1:1 htb rate 800kbit
        sleep 2
        tc class change dev eth0 parent 1: classid 1:1 htb rate 100kbit ceil 200kbit
        sleep 2""",
}


@pytest.mark.parametrize("way", WAYS_TO_WRITE_IT)
def test_one_link_written_many_ways(steps, way):
    assert steps(WAYS_TO_WRITE_IT[way]) == [(2, 800), (2, 200)]


def test_netem_options_in_tcs_units(read):
    link = read(
        f"{NETEM} delay 0.1s 5000 25% distribution normal loss 2 reorder 3% 50% duplicate 1% limit 50"
    )
    assert link.up.at(0) == Conditions(UNLIMITED_KBPS, 100, 5, 0.02, 1, 0.03, 0.01, Queue(50, "packets"))
    assert link.down.at(0) == Conditions()
    assert "netem's `distribution` is left out" in link.notes


def test_a_change_keeps_the_rate_and_nothing_else(read):
    up = read(f"{NETEM} rate 1mbit delay 80ms\nsleep 1\n{NETEM} loss 5%").up
    assert (up.at(9).rate_kbps, up.at(9).delay_ms, up.steps[-1].duration_s) == (1000, 0, math.inf)


def test_rate_zero_is_no_limit_and_total_loss_is_an_outage(read, steps):
    script = f"""{NETEM} rate 0; sleep 1
        {NETEM} loss 100%; sleep 1m
        {NETEM} rate 8kbit; ip link set dev eth0 down; sleep 1"""
    assert steps(script) == [(1, UNLIMITED_KBPS), (60, 0), (1, 0)]
    assert any("no limit" in note for note in read(script).notes)


def test_an_ifb_device_is_the_downlink(read):
    link = read(
        f"tc qdisc add dev ifb0 root netem delay 9ms\ntc qdisc add dev eth0 ingress\n{NETEM} delay 1ms"
    )
    assert (link.up.at(0).delay_ms, link.down.at(0).delay_ms) == (1, 9)


def test_a_setting_under_a_condition_is_passed_over_with_a_note(read):
    link = read(f'R=300\nif [ "$1" = slow ]; then R=50; fi\n{NETEM} rate ${{R}}kbit')
    assert link.up.mean_kbps() == 300
    assert "line 2 has a condition, so R is left as it was" in link.notes


def test_nothing_in_a_script_is_run(read, tmp_path):
    read(f"X=$(touch {tmp_path}/made)\ntouch {tmp_path}/made\n{NETEM} rate 1mbit")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (f"{NETEM} rate 1mb", "does not know the unit"),
        (f"{NETEM} rate $RATE", "RATE has no value"),
        (f"{NETEM} dealy 5ms", "no option 'dealy'"),
        (f"{NETEM} delay", "needs a number"),
        (f"{NETEM} loss 101%", "more than 100%"),
        (f"{NETEM} rate $((RANDOM % 9))kbit", "cannot work out"),
        ("tc qdisc add root netem delay 1ms", "device is missing"),
        ("sleep soon", "not a number"),
        ("iperf3 -c server -t 30", "comment it out"),
        ("if [ -n $X ]; then sleep 1; fi", "cannot tell whether"),
        ("while read r; do sleep 1; done", "cannot tell how often"),
        ("for r in 1 2; do sleep 1", "has no done"),
        ("for r in 1 2; do sleep 1; break; done", "comment it out"),
        ("while true; do sleep 1; [ $SECONDS -gt 9 ] && break; done", "cannot tell whether"),
        ("sleep 1e300", "too large"),
        ("f() { f; }; f", "too long"),
        ('echo "open', "no partner"),
    ],
)
def test_a_bad_line_is_named(read, line, complaint):
    with pytest.raises(LinkError, match=f"line 3: .*{complaint}"):
        read(f"{NETEM} rate 1mbit\n\n{line}\n")
