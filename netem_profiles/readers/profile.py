"""firstk's own profile files: a step a line, and a setting holds until it is changed.

about: A lift ride
uplink:
  20s  rate 800kbit  delay 40ms  queue 500ms
  5s   outage
downlink:
  delay 40ms
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from netem_profiles import units
from netem_profiles.link import FOREVER, UNLIMITED_KBPS, Conditions, Direction, Link, LinkError, Step
from netem_profiles.readers.text import located, numbered_lines


def _rate_kbps(text: str) -> float:
    return UNLIMITED_KBPS if text.lower() == "unlimited" else units.parse_rate_kbps(text)


def _milliseconds(text: str) -> float:
    return units.parse_seconds(text) * 1000


def _run_length(text: str) -> float:
    number, unit = units.split_quantity(text)
    if number < 1 or unit not in ("", "p", "packets"):
        raise LinkError(f"burst is the mean number of packets lost in a row, 1 or more, not {text!r}")
    return number


SETTINGS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "rate": ("rate_kbps", _rate_kbps),
    "delay": ("delay_ms", _milliseconds),
    "jitter": ("jitter_ms", _milliseconds),
    "loss": ("loss", units.parse_share),
    "burst": ("burst_packets", _run_length),
    "reorder": ("reorder", units.parse_share),
    "duplicate": ("duplicate", units.parse_share),
    "queue": ("queue", units.parse_queue),
}
_NAMES = "|".join([*SETTINGS, "outage"])
_HEADING = re.compile(r"\s*(about|origin|uplink|downlink)\s*:(.*)", re.IGNORECASE)
_STEP = re.compile(
    rf"\s*(\d[\d.,]*\s*[a-z]*\s+)?(outage\b|({_NAMES})[\s=:]+(\d|\.\d|unlimited))", re.IGNORECASE
)
# A number may stand apart from its unit.
_WORD = re.compile(rf"[\d.]+\s+(?!(?:{_NAMES})\b)[a-z%][^\s,]*|[^\s=:,]+", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{1,2}(?!\d))")


def is_profile(text: str) -> bool:
    return any(_HEADING.match(line) or _STEP.match(line) for _, line in numbered_lines(text[:10_000]))


def read_profile(text: str, name: str) -> Link:
    described = {"about": "", "origin": ""}
    sections = {"uplink": _Section(), "downlink": _Section()}
    section = sections["uplink"]
    for number, line in numbered_lines(text):
        if heading := _HEADING.match(line):
            key, line = heading[1].lower(), heading[2]
            if key in described:
                described[key] = line.strip()
                continue
            section = sections[key]
        with located(f"line {number}"):
            section.add(line.partition("#")[0])
    up, down = (tuple(section.steps) for section in sections.values())
    if not up:
        raise LinkError("the uplink has no steps; add a line such as `10s rate 300kbit delay 50ms`")
    return Link(name, Direction(up), Direction(down or up), described["about"], described["origin"])


class _Section:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._conditions = Conditions()

    def add(self, line: str) -> None:
        words = _WORD.findall(_DECIMAL_COMMA.sub(".", line))
        if not words:
            return
        if self.steps and self.steps[-1].duration_s == FOREVER:
            raise LinkError("the step before has no duration and never ends; start it with one, such as 10s")
        duration_s = units.parse_seconds(words.pop(0)) if words[0][0] in "0123456789.-" else FOREVER
        if not duration_s:
            raise LinkError("a step must last longer than 0s")
        settings = [word for word in words if word.lower() != "outage"]
        for index in range(0, len(settings), 2):
            self._set(*settings[index : index + 2])
        is_outage = len(settings) < len(words)
        self.steps.append(
            Step(duration_s, replace(self._conditions, rate_kbps=0) if is_outage else self._conditions)
        )

    def _set(self, name: str, value: str | None = None) -> None:
        if name.lower() not in SETTINGS:
            raise LinkError(f"{name!r} is not a setting; there are {', '.join(SETTINGS)} and outage")
        if value is None:
            raise LinkError(f"{name} needs a value")
        field, parse = SETTINGS[name.lower()]
        self._conditions = replace(self._conditions, **{field: parse(value)})
