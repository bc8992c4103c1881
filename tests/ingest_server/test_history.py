"""The figures behind the charts, on a clock of literal times."""

from ingest_server.history import History, Sample
from protocol.received import ReceiverStats


def run(history, stats, start_s, seconds, sending):
    for quarter in range(1, 4 * seconds + 1):
        if sending:
            stats.wire_bytes += 2500
            history.note_frame(k=6 + 2 * (quarter % 2), delay_s=0.05)
        now_s = start_s + quarter / 4
        history.sample(stats, now_s, wall_time_s=1000 + now_s)


def test_a_steady_stream_and_then_silence():
    history, stats = History(0), ReceiverStats(estimate_bps=90_000, round_trip_s=0.04, loss=0.02)
    run(history, stats, 0, seconds=2, sending=True)
    assert history.latest == Sample(
        1002, bitrate_kbps=80, fps=4, k=7, delay_ms=50, estimate_kbps=90, round_trip_ms=40, loss=0.02
    )
    run(history, stats, 2, seconds=1, sending=False)
    assert history.latest == Sample(1003)


def test_one_minute_is_kept():
    history = History(0)
    run(history, ReceiverStats(), 0, seconds=100, sending=True)
    assert (history.samples[0].time_s, history.latest.time_s) == (1040.25, 1100)
