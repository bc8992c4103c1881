"""Recorded traces: Mahimahi, JSON and tables."""

import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from netem_profiles.describe import figures
from netem_profiles.link import LinkError
from netem_profiles.load import load_link
from tests import needs

CLEAN = "time (s),rate (kbit/s)\n0,9\n1,1200.5\n3,0\n4.5,300\n"
STEPS = [(1, 1200.5), (2, 0), (1.5, 300)]
SABRE = '[{"duration_ms": 500, "bandwidth_kbps": 80, "latency_ms": 100},\n{"duration_ms": 1500}]'


@pytest.mark.parametrize(
    ("name", "hints", "duration_s", "mean_kbps"),
    [
        ("mahimahi/ATT-LTE-driving.up", {}, 1012.5, 834),
        ("norway/norway_car_2", {}, 313.1, 988),
        ("fcc/trace_925806_http---www.amazon_part8.log", {}, 175, 337),
        ("oboe/trace_77.txt", {"rate_unit": "kbit/s", "time_unit": "ms"}, 190.1, 341),
        ("sabre/report.2010-12-09_1222CET.json", {}, 1190.7, 715),
        ("alphartc/4G_500kbps.json", {}, 106, 498),
        ("mtu/DataUMTS.csv", {}, 2132, 13_256),
        ("ucc/B_2019.12.16_11.49.59.csv", {"rate_unit": "kbps", "column": "DL_bitrate"}, 393, 7496),
        ("starlink/throughput_rows_4308-4667.csv", {"rate_unit": "Mbps", "column": "upload"}, 369, 12_790),
    ],
)
def test_public_traces(name, hints, duration_s, mean_kbps):
    path = needs.shared(f"data/traces/{name}")
    link = load_link(path, **hints)
    assert (link.duration_s, link.up.mean_kbps()) == pytest.approx((duration_s, mean_kbps), rel=0.002)
    for hint in hints:
        with pytest.raises(LinkError, match="--" + hint.replace("_", "-")):
            load_link(path)


SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": f"Mesure à Orléans\n{CLEAN}".encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands, German": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "titles and a total": f"Drive test 7,\nExported 2024-05-01 10:00,\n,\n{CLEAN}Total,1509.5\n",
    "a row of units": CLEAN.replace("time (s),rate (kbit/s)", "time,rate\n[s],[kbit/s]"),
    "units in cells": "t,bw\n0s,9kbps\n1s,1.2005 Mbit/s\n3s,0\n4.5s,300kbps",
    "commented heading": "# " + CLEAN.replace(" (", "_").replace(")", "").replace(",", " "),
    "a cell of two lines": 'time_s,note,kbps\n0,a,9\n1,"b\nc",1200.5\n3,d,0\n4.5,e,300\n',
    "bare seconds and Mbit/s": "10 0.009\n11 1.2005\n13 0\n14.5 0.3",
    "bare, decimal commas": "10 0,009\n11 1,2005\n13 0\n14,5 0,3",
    "Unix milliseconds": "ts,kbps\n1700000000000,9\n1700000001000,1200.5\n1700000003000,0\n1700000004500,300",
    "durations": "duration_ms,rate_kbps\n1000,1200.5\n2000,0\n1500,300",
    "past midnight": "Time,kbps\n23:59:58,9\n23:59:59,1200.5\n00:00:01,0\n00:00:02.5,300",
    "day first": "Time,kbps\n01/02/24 23:59:58,9\n01/02/24 23:59:59,1200.5\n"
    "02/02/24 0:00:01,0\n02/02/24 0:00:02.5,300",
    "gaps and repeats": "time_s,kbps\n0,9\n1,1200\n1,1201\n2,-\n3,0\n4.5,300",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(steps, form):
    assert steps(SAVED_AS[form]) == STEPS


def test_rows_headed_start_hold_until_the_next(steps):
    assert steps("start_s,rate_Mbps\n0,1\n40,2.5\n80,0.6") == [(40, 1000), (40, 2500), (40, 600)]


def test_delay_and_loss_columns_count_if_they_state_a_unit(read):
    link = read("time_s,kbps,rtt_ms,loss (%),jitter\n0,1,1,1,1\n1,500,80,2,7")
    assert (link.round_trip_s(), link.up.at(0).loss, link.up.at(0).jitter_ms) == (0.08, 0.02, 0)


def test_mahimahi_keeps_each_opportunity(read):
    link = read("0\r\n5\r\n5\r\n\r\n100\r\n")
    assert (link.up.opportunities_ms, link.up.mean_kbps(), link.round_trip_s()) == ((0, 5, 5, 100), 480, 0.04)


def test_json_values_carry_over(read, steps):
    assert (steps(SABRE), read(SABRE).round_trip_s(1)) == ([(0.5, 80), (1.5, 80)], 0.1)
    link = read(
        '{"downlink": {}, "uplink": {"trace_pattern": ['
        '{"duration": 500, "capacity": 900, "loss": 0.2, "rtt": 60},'
        '{"duration": 500, "capacity": 0}]}}'
    )
    assert (link.up.at(0.7).loss, link.up.at(0.7).is_outage, link.round_trip_s(0.7)) == (0.2, True, 0.06)


@pytest.mark.parametrize(
    ("content", "hints", "complaint"),
    [
        ("0 500\n1 300\n2 400", {}, r"; give --rate-unit \([^)]*\)$"),
        ("0 0.5\n1000 0.3\n2000 0.4", {"rate_unit": "Mbps"}, r"; give --time-unit \([^)]*\)$"),
        ("time,rate\n0,0.5\n1,0.3", {}, "--rate-unit"),
        ("time,up_kbps,down_kbps\n0,1,2\n1,3,4", {}, r"\(up_kbps, down_kbps\); choose one with --column$"),
        ("time,rssi,snr\n0,1,2\n1,3,4", {}, "name one with --column"),
        (CLEAN, {"column": "speed"}, "must name one of: time"),
        (CLEAN, {"rate_unit": "furlongs"}, "--rate-unit 'furlongs' is unknown"),
        ("time_s;kbps\n0;1.200\n1;800", {}, "line 2: .*thousands separator"),
        (CLEAN + "5,fast\n", {}, "line 6: 'fast'"),
        (CLEAN + "5,-1\n", {}, "line 6: -1"),
        (CLEAN + "2,100\n", {}, "line 6: .*earlier"),
        ("0 0.5\n1 0.6\n2\n3 0.4", {}, "line 3"),
        ("time_s,kbps\n0,100", {}, "covers no time"),
        ("1\n2\n3x\n4", {}, "line 3: '3x'"),
        ("5\n9\n7", {}, "line 3: .*add a column of times"),
        ("1700000000000\n1700000000005", {}, "line 1: .*from 0"),
        ("0\n0", {}, "covers no time"),
        ("time_s,kbps,loss (%)\n0,5,1\n1,5,150", {}, "line 3: a loss of 150"),
        (SABRE.replace("1500", "-1"), {}, "line 2: duration_ms"),
        (SABRE[:-3], {}, "line 2: broken JSON"),
        ('{"name": 1}', {}, "a JSON trace needs"),
        ("Dear diary, it rained.", {}, "not a profile"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not text"),
        (b"PK\x03\x04", {}, "save the trace in it as CSV"),
        ("\n", {}, "empty"),
    ],
)
def test_doubt_and_damage_are_named(read, content, hints, complaint):
    with pytest.raises(LinkError, match=complaint):
        read(content, **hints)


def test_spikes_that_swamp_the_mean_are_noted(read):
    trace = "time_s,kbps\n0,300\n1,300\n2,{}\n3,300\n4,300"
    assert read(trace.format(8_000_000)).notes[-1].endswith("the median is 300 kbit/s")
    assert "spikes" not in str(read(trace.format(900)).notes)


SCRIPT = (
    "R=(1 2)\nfor r in ${R[@]}; do tc qdisc add dev a root netem rate $((r*9))kbit loss 1% 2%\nsleep 1; done"
)
PROFILE = "uplink:\n5s rate 1Mbit loss 2% burst 2 queue 9kB\n1s outage"


@settings(max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([CLEAN, SABRE, SCRIPT, PROFILE, SAVED_AS["day first"], "1\n2\n30\n"]),
    st.lists(
        st.tuples(st.integers(0, 120), st.integers(0, 6), st.text('019e-.,;:"\n ${}()[]%x', max_size=4)),
        max_size=3,
    ),
)
def test_a_damaged_file_gives_a_link_or_one_line(read, text, edits):
    for at, cut, inserted in edits:
        text = text[:at] + inserted + text[at + cut :]
    try:
        outcome = figures(read(text))["origin"]
    except LinkError as error:
        outcome = str(error)
    assert "\n" not in outcome
