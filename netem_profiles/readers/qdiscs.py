"""The options of netem, tbf and their kin, in tc's own units, as fields of Conditions."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from netem_profiles.link import UNLIMITED_KBPS, LinkError, Queue
from netem_profiles.units import split_quantity

Settings = dict[str, Any]

_PREFIXES = {
    "": 1,
    "k": 1e3,
    "m": 1e6,
    "g": 1e9,
    "t": 1e12,
    "ki": 2**10,
    "mi": 2**20,
    "gi": 2**30,
    "ti": 2**40,
}
# To tc, `bps` is bytes a second, a bare rate is bits a second, and a bare time is microseconds.
_KBPS_IN = {"": 1e-3} | {
    prefix + base: scale * bits / 1000
    for prefix, scale in _PREFIXES.items()
    for base, bits in (("bit", 1), ("bps", 8))
}
_MS_IN = {"": 1e-3} | {
    prefix + base: scale
    for prefix, scale in (("", 1e3), ("m", 1), ("u", 1e-3))
    for base in ("s", "sec", "secs")
}
_BYTES_IN = {"": 1, "b": 1} | {
    prefix + base: 1024**power * scale
    for power, prefix in enumerate("kmg", 1)
    for base, scale in (("", 1), ("b", 1), ("bit", 1 / 8))
}
_NETEM_LIMIT = Queue(1000, "packets")
# These only order or sort packets, which changes little for one flow.
_PLAIN_KINDS = {"prio", "fq", "fq_codel", "codel", "sfq", "pfifo_fast", "ingress", "clsact"}


def read_qdisc(kind: str, words: Sequence[str], notes: list[str]) -> Settings:
    if kind == "netem":
        return _Netem(words, notes).settings
    if kind in ("tbf", "htb", "cake", "pfifo", "bfifo"):
        return _shaper(kind, words, notes)
    if kind in _PLAIN_KINDS:
        return {}
    raise LinkError(f"the qdisc {kind!r} is not supported; use netem, tbf or htb")


def _scaled(text: str, scales: dict[str, float], example: str) -> float:
    if "$" in text:
        raise LinkError(f"{text} has no value here; set it in the script")
    number, unit = split_quantity(text)
    if unit.lower() not in scales:
        raise LinkError(f"tc does not know the unit in {text!r}; write it like {example}")
    return number * scales[unit.lower()]


def _rate_kbps(text: str, notes: list[str]) -> float:
    rate_kbps = _scaled(text, _KBPS_IN, "500kbit")
    if not rate_kbps:
        notes.append("`rate 0` means no limit to tc; for an outage write `loss 100%`")
    elif text.lower().endswith("bps"):
        notes.append("`kbps` and `mbps` mean bytes a second to tc, and are read so")
    return rate_kbps or UNLIMITED_KBPS


def _milliseconds(text: str) -> float:
    return _scaled(text, _MS_IN, "100ms")


def _share(text: str) -> float:
    if (share := _scaled(text, {"": 0.01, "%": 0.01}, "2%")) > 1:
        raise LinkError(f"{text} is more than 100%")
    return share


def _shaper(kind: str, words: Sequence[str], notes: list[str]) -> Settings:
    options = dict(pairwise(words))
    settings: Settings = {}
    if rate := options.get("ceil") or options.get("rate") or options.get("bandwidth"):
        settings["rate_kbps"] = _rate_kbps(rate, notes)
    elif kind == "tbf":
        raise LinkError("tbf needs a rate")
    if "latency" in options:
        settings["queue"] = Queue(_milliseconds(options["latency"]), "ms")
    if "limit" in options:
        size = _scaled(options["limit"], _BYTES_IN, "30kb")
        settings["queue"] = Queue(size, "packets" if kind == "pfifo" else "bytes")
    return settings


class _Netem:
    def __init__(self, words: Sequence[str], notes: list[str]) -> None:
        self.settings: Settings = {"queue": _NETEM_LIMIT}
        self._words, self._notes = deque(words), notes
        self._corrupt = 0.0
        while self._words:
            self._read(self._words.popleft())
        if self._corrupt:
            # A corrupted packet fails its checksum, and so is lost.
            self.settings["loss"] = 1 - (1 - self.settings.get("loss", 0)) * (1 - self._corrupt)

    def _read(self, option: str) -> None:
        match option:
            case "delay" | "latency":
                times = map(_milliseconds, self._numbers(option)[:2])
                self.settings |= zip(("delay_ms", "jitter_ms"), times, strict=False)
            case "rate":
                self.settings["rate_kbps"] = _rate_kbps(self._numbers(option)[0], self._notes)
            case "limit":
                self.settings["queue"] = Queue(_scaled(self._numbers(option)[0], {"": 1}, "100"), "packets")
            case "loss" | "drop":
                self._read_loss()
            case "reorder" | "duplicate":
                self.settings[option] = _share(self._numbers(option)[0])
            case "corrupt":
                self._corrupt = _share(self._numbers(option)[0])
            case "distribution" | "gap" | "slot" | "seed" | "ecn" | "packets" | "bytes":
                self._notes.append(f"netem's `{option}` is left out")
                while self._words and re.match(r"\d|uniform|normal|pareto|experimental", self._words[0]):
                    self._words.popleft()
            case _:
                raise LinkError(
                    f"netem has no option {option!r}; there are delay, loss, rate, limit and others"
                )

    def _read_loss(self) -> None:
        model = (
            self._words.popleft() if self._words and self._words[0] in ("random", "gemodel", "state") else ""
        )
        first, *rest = map(_share, self._numbers("loss"))
        if model in ("gemodel", "state"):
            ends = rest[0] if rest else 1 - first
            in_bad, in_good = [*rest[1:], *(1, 0)[len(rest[1:]) :]][:2] if model == "gemodel" else (1, 0)
            bad_share = first / (first + ends) if first else 0.0
            self.settings["loss"] = bad_share * in_bad + (1 - bad_share) * in_good
            stays = (1 - ends) * in_bad
        else:
            self.settings["loss"] = first
            stays = rest[0] + (1 - rest[0]) * first if rest and rest[0] else 0.0
            if stays:
                self._notes.append("a loss correlation is read as runs of losses with the same mean")
        self.settings["burst_packets"] = 1 / (1 - stays) if stays < 1 else 1.0

    def _numbers(self, option: str) -> list[str]:
        numbers = []
        while self._words and re.match(r"[-\d.$]", self._words[0]):
            numbers.append(self._words.popleft())
        if not numbers:
            raise LinkError(f"{option} needs a number after it")
        return numbers
