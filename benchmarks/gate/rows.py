"""The links of the table, and what each must reach."""

from dataclasses import dataclass
from pathlib import Path

SHARED = Path(__file__).resolve().parents[3] / "shared"
CLIP = SHARED / "data/clips/foreman.mp4"
# The clip's own rate, and half of it, at which a small machine can encode and decode every frame.
FULL_FPS, HALF_FPS = 30, 15
# The address changes, or the outage begins, this far in, and the run goes on this long after.
BEFORE_BREAK_S, AFTER_BREAK_S = 8, 12

Figures = dict[str, float]


@dataclass(frozen=True)
class Row:
    name: str
    link: str
    duration_s: float
    # The figures to show, and the least or the most that some of them may be.
    shown: tuple[str, ...]
    at_least: Figures
    at_most: Figures
    size: tuple[int, int] | None = None
    rebinds_s: tuple[float, ...] = ()
    with_h264: bool = False
    fps: int = HALF_FPS


_DELAY = ("link_use", "delay_p50_ms", "delay_p95_ms", "over_floor_p95_ms", "fps", "ms_ssim_db")
_LOSS = ("link_use", "shown_share", "delay_p95_ms", "ms_ssim_db")
_ENDURANCE = ("reconnects", "fps", "longest_freeze_ms", "delay_p95_ms", "link_use", "ms_ssim_db")
_BREAK = ("recovery_ms", "stale_frames", "reconnects")
_STEADY = "rate 500kbit delay 50ms"
_SMALL = (176, 144)


def _mahimahi(trace: str) -> Row:
    path = str(SHARED / f"data/traces/mahimahi/{trace}.up")
    return Row(
        trace, path, 120, _DELAY, {"link_use": 0.6}, {"over_floor_p95_ms": 250}, with_h264=True, fps=FULL_FPS
    )


def _lossy(percent: int) -> Row:
    link = f"rate 300kbit delay 100ms loss {percent}%"
    return Row(f"loss-{percent}", link, 60, _LOSS, {"link_use": 0.7, "shown_share": 0.97}, {}, with_h264=True)


def _endurance(kbps: int, round_trip_ms: int) -> Row:
    link = f"rate {kbps}kbit delay {round_trip_ms // 2}ms queue 3s"
    return Row(f"slow-{kbps}k", link, 600, _ENDURANCE, {"fps": 1}, {"reconnects": 0}, _SMALL)


def _outage(seconds: int) -> Row:
    link = f"{BEFORE_BREAK_S}s {_STEADY}; {seconds}s loss 100%; loss 0%"
    duration_s = BEFORE_BREAK_S + seconds + AFTER_BREAK_S
    return Row(
        f"outage-{seconds}", link, duration_s, _BREAK, {}, {"recovery_ms": 1200, "stale_frames": 0}, _SMALL
    )


LINK_ROWS = (
    Row(
        "rfc8867-5.1",
        "rfc8867-5.1",
        100,
        _DELAY,
        {"link_use": 0.8},
        {"over_floor_p95_ms": 120},
        with_h264=True,
        fps=FULL_FPS,
    ),
    *map(_mahimahi, ("ATT-LTE-driving-2016", "ATT-LTE-driving", "TMobile-UMTS-driving")),
    *map(_lossy, (5, 10)),
    _endurance(30, 1300),
    _endurance(256, 600),
    *map(_outage, (3, 20, 120)),
    Row(
        "new-address",
        _STEADY,
        BEFORE_BREAK_S + AFTER_BREAK_S,
        _BREAK,
        {},
        {"recovery_ms": 10_000, "stale_frames": 0},
        _SMALL,
        rebinds_s=(BEFORE_BREAK_S,),
    ),
)

SENDERS_APART_S, SENDER_COUNT = 5, 3
THREE_SENDERS = Row(
    "three-senders", "rate 600kbit queue 300ms", 60, ("jain_index", "link_use"), {"jain_index": 0.9}, {}
)
TCP_ROWS = tuple(
    Row(f"tcp-{algorithm}", "rate 1000kbit queue 300ms", 65, ("link_use", "tcp_use"), {"link_use": 0.25}, {})
    for algorithm in ("cubic", "bbr")
)
TCP_STARTS_S = 5
# Three senders are scored from a little after the last has joined.
ALL_JOINED_S = SENDERS_APART_S * (SENDER_COUNT + 1)

LIVE_ROWS = tuple(
    Row(
        f"live-{phase}",
        "",
        0,
        ("link_use", "delay_p50_ms", "delay_p95_ms", "fps", "ms_ssim_db", *more_at_most),
        {"link_use": 0.75, "fps": 13} | more_at_least,
        {"delay_p50_ms": 80, "delay_p95_ms": p95_ms} | more_at_most,
    )
    for phase, p95_ms, more_at_least, more_at_most in (
        ("fast", 150, {"ms_ssim_db": 15}, {}),
        ("slow", 400, {}, {}),
        ("back", 150, {}, {"recovery_ms": 400}),
    )
)
