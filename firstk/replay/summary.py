"""The figures of one run: their keys, as in --json and --assert, and how each is shown to a person."""

import math
from dataclasses import dataclass, field, fields
from typing import Any


def _figure(label: str, template: str, decimals: int = 1) -> Any:
    return field(metadata={"label": label, "template": template, "decimals": decimals})


@dataclass(frozen=True)
class Summary:
    """A figure that does not apply is NaN. A recovery that never came is infinite."""

    delay_p50_ms: float = _figure("Delay p50", "{:,.0f} ms")
    delay_p95_ms: float = _figure("Delay p95", "{:,.0f} ms")
    floor_delay_p95_ms: float = _figure("Floor p95", "{:,.0f} ms")
    over_floor_p95_ms: float = _figure("Over the floor", "{:,.0f} ms")
    link_use: float = _figure("Link use", "{:.0%}", 3)
    fps: float = _figure("Frame rate", "{:.1f} fps", 2)
    shown_share: float = _figure("Frames shown", "{:.1%}", 3)
    longest_freeze_ms: float = _figure("Longest freeze", "{:,.0f} ms")
    ms_ssim_db: float = _figure("MS-SSIM", "{:.1f} dB", 2)
    mean_k: float = _figure("Mean k", "{:.1f}")
    capacity_kbps: float = _figure("Capacity", "{:,.0f} kbit/s")
    sent_kbps: float = _figure("Sent", "{:,.0f} kbit/s")
    delivered_kbps: float = _figure("Delivered", "{:,.0f} kbit/s")
    dropped_share: float = _figure("Packets dropped", "{:.1%}", 3)
    recovery_ms: float = _figure("Slowest recovery", "{:,.0f} ms")
    stale_frames: int = _figure("Stale frames", "{}")
    reconnects: int = _figure("Reconnects", "{}")
    duration_s: float = _figure("Duration", "{:,.1f} s")

    def in_words(self, key: str) -> str:
        value = getattr(self, key)
        if key.endswith("_ms") and 1000 <= value < math.inf:
            return f"{value / 1000:,.2f} s"
        if math.isfinite(value):
            return str(_FIGURES[key]["template"].format(value))
        return "never" if value == math.inf else "-"

    def rounded(self, key: str) -> float | None:
        return finite_or_none(getattr(self, key), _FIGURES[key]["decimals"])


_FIGURES = {each.name: each.metadata for each in fields(Summary)}
LABELS: dict[str, str] = {key: figure["label"] for key, figure in _FIGURES.items()}


@dataclass(frozen=True)
class Break:
    """An outage or a change of address, and what followed it."""

    kind: str
    start_s: float
    end_s: float
    recovery_ms: float
    stale_frames: int


def finite_or_none(value: float, decimals: int) -> float | None:
    return round(value, decimals) if math.isfinite(value) else None
