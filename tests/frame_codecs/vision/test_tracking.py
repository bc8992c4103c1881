from dataclasses import replace

from frame_codecs.vision.detections import Detection
from frame_codecs.vision.tracking import Tracker

SIZE = (640, 480)


def walker(left, score=0.9, label="person", scale=1):
    return Detection(label, score, (left * scale, 100 * scale, 30 * scale, 80 * scale))


def tracks(tracker, time_s, *detections, size=SIZE):
    return [each.track for each in tracker.update(detections, size, time_s)]


def test_two_who_cross_keep_their_tracks():
    tracker = Tracker()
    for step in range(30):
        assert tracks(tracker, step / 10, walker(100 + 8 * step), walker(305 - 8 * step)) == [1, 2]


def test_a_track_survives_skipped_frames_and_a_change_of_size():
    tracker = Tracker()
    for step in (0, 1, 2, 3, 11, 12):
        assert tracks(tracker, step / 10, walker(100 + 10 * step)) == [1]
    assert tracks(tracker, 1.6, walker(260, scale=0.5), size=(320, 240)) == [1]
    assert tracks(tracker, 4.0, walker(380)) == [1]


def test_a_weak_detection_carries_a_track_on_but_starts_none():
    tracker = Tracker()
    assert tracks(tracker, 0.0, walker(100), walker(300, 0.15)) == [1]
    assert tracks(tracker, 0.1, walker(102, 0.15), walker(300, 0.15)) == [1]


def test_a_sure_detection_chooses_before_a_closer_doubtful_one():
    tracker = Tracker()
    tracks(tracker, 0.0, walker(100))
    assert tracks(tracker, 0.1, walker(100, 0.35), walker(110)) == [2, 1]


def test_a_track_is_kept_while_briefly_hidden_and_then_forgotten():
    tracker = Tracker()
    tracks(tracker, 0.0, walker(100))
    assert tracks(tracker, 0.5) == []
    assert tracks(tracker, 1.0, walker(100)) == [1]
    assert tracks(tracker, 3.0) == []
    assert tracks(tracker, 3.1, walker(100)) == [2]


def test_after_a_long_outage_only_what_stayed_put_keeps_its_track():
    tracker = Tracker()
    tracks(tracker, 0.0, walker(100), walker(300))
    assert tracks(tracker, 3600.0, walker(101), walker(335)) == [1, 3]


def test_a_track_keeps_to_its_label():
    tracker = Tracker()
    tracks(tracker, 0.0, walker(100))
    assert tracks(tracker, 0.1, walker(100, label="dog")) == [2]


def test_nothing_that_reaches_the_least_score_is_dropped_or_altered():
    tracker = Tracker(0.01)
    given = [walker(100, 0.9), walker(101, 0.2), walker(300, 0.01)]
    assert tracker.least_score == 0.01
    for time_s in (0.0, 0.0, -5.0):
        assert [replace(each, track=None) for each in tracker.update(given, SIZE, time_s)] == given
