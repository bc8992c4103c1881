"""`firstk link list`, `show` and `apply --dry-run`."""

import json

from tests.media import refusal, succeed


def link(*arguments):
    return succeed("link", *arguments)


def test_list_says_which_links_are_modelled():
    assert any(line.startswith("tunnel") and "modelled" in line for line in link("list").splitlines())


def test_show_gives_figures_and_steps():
    found = json.loads(link("show", "rfc8867-5.1", "--json", "--rtt", "30"))
    assert (found["duration_s"], found["mean_kbps"], found["round_trip_ms"]) == (100, 1220, 30)
    assert "15.0 s  outage" in link("show", "tunnel")


def test_a_link_with_no_limit_has_no_mean():
    assert json.loads(link("show", "5s delay 10ms; 5s rate 1Mbit", "--json"))["mean_kbps"] is None


def test_a_table_is_asked_about_and_then_read(tmp_path):
    (trace := tmp_path / "trace").write_text("0 1\n2000 300\n4000 100")
    assert "--time-unit" in refusal("link", "show", trace)
    answered = link("show", trace, "--json", "--rate-unit", "kbit", "--time-unit", "ms")
    assert json.loads(answered)["mean_kbps"] == 200


def test_the_demo_takes_the_answers_that_it_asks_for(tmp_path):
    (trace := tmp_path / "trace").write_text("0 1\n2000 300\n4000 100")
    asked = refusal("demo", "--link", trace, "--time-unit", "ms")
    assert ("--rate-unit" in asked, "--time-unit" in asked) == (True, False)
    assert "about a --link" in refusal("demo", "--rtt", 50)


def test_a_dry_run_repeats_the_link_to_fill_the_duration():
    lines = link("apply", "2s rate 1Mbit; 1s outage", "--dev", "wan", "--dry-run", "--duration", "4")
    assert lines.splitlines()[1::2] == ["sleep 2", "sleep 1", "sleep 1"]
    assert lines.endswith("tc qdisc del dev wan root\n")
