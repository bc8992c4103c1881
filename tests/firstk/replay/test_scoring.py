"""Scoring and reporting a recording whose times are known."""

import numpy as np
import pytest

from edge_sender.sources import Frame, open_source
from firstk.replay import html_report, text_report
from firstk.replay.recording import MOST_SAMPLES, SAMPLE_MEMORY_BYTES, Reading, Recording
from firstk.replay.scoring import score
from firstk.replay.thresholds import parse_thresholds
from firstk.replay.trial import ReplayError, Trial
from firstk.replay.viewer import ShownFrame
from frame_codecs.picture import Picture
from netem_profiles.load import load_link

START = 1000.0


def grey(width, height):
    return Picture.from_bgr(np.full((height, width, 3), 128, np.uint8))


def recorded(link, is_shown):
    """Ten seconds at 10 fps, half filling the link. A frame that is shown takes 70 ms."""
    trial, recording = Trial(open_source("scene"), load_link(link), 10), Recording(10)
    for tenth in range(101):
        capacity = trial.link.up.capacity_bytes(0, tenth / 10)
        recording.readings.append(Reading(START + tenth / 10, capacity / 2, capacity / 2, capacity, tenth, 0))
    for at_s in np.arange(100) / 10 + 0.01:
        recording.captures.append(START + at_s)
        recording.note_sent(Frame(grey(32, 32), START + at_s), 400)
        if is_shown(at_s):
            recording.note_shown(ShownFrame(START + at_s, START + at_s + 0.07, 6), grey(16, 16))
    recording.ended_at = START + 11
    return trial, score(trial, "firstk", recording, was_interrupted=False)


@pytest.fixture(scope="module")
def with_outage():
    return recorded("4s rate 800kbit delay 20ms; 2s outage; rate 800kbit", lambda at_s: not 4 < at_s < 6.3)


def test_figures(with_outage):
    trial, result = with_outage
    found = text_report.as_json(trial, [result], [])
    expected = {
        "link_use": 0.5,
        "delay_p50_ms": 70,
        "delay_p95_ms": 1875,
        "fps": 7.7,
        "shown_share": 0.77,
        "longest_freeze_ms": 2400,
        "recovery_ms": 380,
        "mean_k": 6,
        "capacity_kbps": 640,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert found["floor_delay_p95_ms"] == pytest.approx(1520, abs=5)


def test_thresholds(with_outage):
    thresholds = parse_thresholds(["link_use>=0.5, fps > 8", "reconnects==0"])
    assert [each.judge(with_outage[1].summary).passed for each in thresholds] == [True, False, True]


@pytest.mark.parametrize(("text", "complaint"), [("fps", "in quotes"), ("speed>1", "choose from")])
def test_bad_thresholds(text, complaint):
    with pytest.raises(ReplayError, match=complaint):
        parse_thresholds([text])


@pytest.mark.parametrize("link", ["outage", "delay 5ms", "9s delay 5ms; 1s rate 1Mbit"])
def test_a_run_that_showed_nothing_is_reported_and_fails_its_assertions(link):
    trial, result = recorded(link, lambda at_s: False)
    verdicts = [each.judge(result.summary) for each in parse_thresholds(["ms_ssim_db<99,link_use>0"])]
    assert not any(verdict.passed for verdict in verdicts)
    assert result.summary.longest_freeze_ms == 11_000
    assert "FAILED" in html_report.render(trial, [result], verdicts)


def test_a_freeze_before_the_first_picture_counts():
    assert recorded("rate 1Mbit", lambda at_s: at_s > 3)[1].summary.longest_freeze_ms == pytest.approx(3080)


@pytest.mark.parametrize("size", [(64, 48), (1920, 1080)])
def test_a_long_run_keeps_few_pictures_from_end_to_end(size):
    recording, picture = Recording(600), grey(*size)
    for at_s in np.arange(0, 605, 1 / 30):
        recording.captures.append(at_s)
        recording.note_sent(Frame(picture, at_s))
    assert len(recording.samples) == min(MOST_SAMPLES, SAMPLE_MEMORY_BYTES // (3 * picture.y.size))
    assert 570 < max(recording.samples) < 600
