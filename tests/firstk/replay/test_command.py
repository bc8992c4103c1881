"""`firstk replay` as a process, over real WebRTC."""

import json
import re
import signal
import subprocess
import sys
import time

import pytest

REPLAY = [sys.executable, "-m", "firstk", "replay", "scene", "--size", "161x97", "--fps", "10"]


def replay(*arguments):
    return subprocess.run([*REPLAY, *map(str, arguments)], capture_output=True, text=True, timeout=200)


def test_every_contender_goes_through_the_link(tmp_path):
    report = tmp_path / "report.html"
    link = "rate 400kbit delay 60ms"
    tests = "--assert", "fps>0", "--assert", "delay_p95_ms<60"
    result = replay("--link", link, "--duration", 2, "--compare", "--json", "--report", report, *tests)
    found = json.loads(result.stdout)
    runs = [found, *found["compare"]]

    assert [run["name"] for run in runs] == ["firstk", "gated M-JPEG", "fixed M-JPEG", "aiortc H.264"]
    for run in runs:
        assert 0 < run["link_use"] < 1.05
        assert run["delay_p50_ms"] > run["floor_delay_p95_ms"] > 60
        assert run["ms_ssim_db"] > 3
    assert (result.returncode, [each["passed"] for each in found["assertions"]]) == (3, [True, False])
    assert "Traceback" not in result.stderr
    html = report.read_text("utf-8")
    assert all(f">{title}<" in html for title in ("Rate", "Channels shown", "Frame delay", "aiortc H.264"))
    assert {address[:5] for address in re.findall(r'(?:src|href)="([^"]*)', html)} == {"data:"}


def test_the_stream_comes_back_after_a_change_of_address():
    result = replay("--link", "rate 400kbit delay 5ms", "--duration", 5, "--rebind-at", 1, "--json")
    found = json.loads(result.stdout)
    assert [each["kind"] for each in found["breaks"]] == ["rebind"]
    assert found["reconnects"] == 1


def test_a_signal_ends_the_run_with_what_it_has():
    with subprocess.Popen(
        [*REPLAY, "--link", "3g"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert any(b"the link starts" in line for line in process.stderr)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        summary, log = process.communicate(timeout=60)
    assert (process.returncode, b"Delay p95" in summary, b"Traceback" in log) == (130, True, False)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--link", "5g"], "neither a file nor"),
        (["--link", "3g", "--report", "no/such/folder/out.html"], "cannot write"),
        (["--link", "3g", "--rebind-at", "61"], "within the run"),
    ],
)
def test_bad_input_gets_one_line_before_any_run(arguments, complaint):
    result = replay(*arguments)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert complaint in result.stderr
