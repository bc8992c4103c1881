import pytest

from edge_sender.daily_cap import DAY_S, LEAST_RATE, RESERVE_BYTES, DailyCap
from edge_sender.errors import SendError

CAP = 1_000_000_000
NOON = 20_000.5 * DAY_S


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "usage.json"


def test_what_is_left_is_spread_until_midnight_but_not_too_thinly(path):
    cap = DailyCap(CAP, path, NOON)
    assert cap.rate_limit(NOON) == (CAP - RESERVE_BYTES) / (DAY_S / 2)
    cap.spend(CAP - 100_000, NOON)
    assert cap.rate_limit(NOON) == LEAST_RATE


def test_a_clean_stop_remembers_exactly_and_a_crash_errs_on_the_safe_side(path):
    cap = DailyCap(CAP, path, NOON)
    cap.spend(1000, NOON)
    cap.spend(2000, NOON)
    left = cap.left_bytes(NOON)
    assert 0.99 * left < DailyCap(CAP, path, NOON).left_bytes(NOON) < left
    cap.close()
    assert DailyCap(CAP, path, NOON).left_bytes(NOON) == left == CAP - RESERVE_BYTES - 3000


def test_midnight_brings_a_new_allowance_and_a_clock_set_back_does_not(path):
    cap = DailyCap(CAP, path, NOON)
    cap.spend(CAP, NOON)
    assert cap.left_bytes(NOON) == DailyCap(CAP, path, 0.0).left_bytes(0.0) == 0
    assert cap.left_bytes(NOON + DAY_S / 2) == CAP - RESERVE_BYTES


def test_a_damaged_count_is_said_and_an_unusable_folder_is_refused(path, caplog):
    path.parent.mkdir()
    path.write_text("{")
    assert DailyCap(CAP, path, NOON).left_bytes(NOON) == CAP - RESERVE_BYTES
    assert "starts from 0" in caplog.text
    with pytest.raises(SendError, match="--state-dir"):
        DailyCap(CAP, path / "usage.json", NOON)
