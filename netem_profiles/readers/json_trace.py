"""JSON traces: Sabre's list of periods, and AlphaRTC's `uplink.trace_pattern`."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from netem_profiles.link import Direction, Link, LinkError, Step
from netem_profiles.readers.recorded import ASSUMED, recorded_link
from netem_profiles.readers.text import located

# A key, its field of Conditions, and the factor between them. Both formats give a whole round trip.
_SABRE = {"bandwidth_kbps": ("rate_kbps", 1), "latency_ms": ("delay_ms", 0.5)}
_ALPHARTC = {
    "capacity": ("rate_kbps", 1),
    "rtt": ("delay_ms", 0.5),
    "loss": ("loss", 1),
    "jitter": ("jitter_ms", 1),
}
_COMMENT = re.compile(r"^[ \t]*(//|#).*", re.MULTILINE)


class _Entry(dict[str, Any]):
    line = 0


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{\d]|[\[{]\s*$)', _COMMENT.sub("", text)))


def read_json(text: str, name: str) -> Link:
    document = _parse(_COMMENT.sub("", text))
    if isinstance(document, list):
        return recorded_link(name, "Sabre", _direction(document, "duration_ms", _SABRE))
    if not (up := _pattern(document, "uplink")):
        raise LinkError(
            "a JSON trace needs uplink.trace_pattern, or a list of duration_ms and bandwidth_kbps"
        )
    link = recorded_link(name, "AlphaRTC", _direction(up, "duration", _ALPHARTC))
    if down := _pattern(document, "downlink"):
        return replace(link, down=_direction(down, "duration", _ALPHARTC))
    return link


def _parse(text: str) -> Any:
    lines = _opening_lines(text)

    def numbered(pairs: dict[str, Any]) -> _Entry:
        entry = _Entry({key.strip().lower(): value for key, value in pairs.items()})
        entry.line = next(lines)
        return entry

    try:
        return json.loads(text, object_hook=numbered)
    except json.JSONDecodeError as error:
        raise LinkError(f"line {error.lineno}: broken JSON ({error.msg.lower()})") from None


def _opening_lines(text: str) -> Iterator[int]:
    """The line on which each object opens, in the order that they close, which is how json builds them."""
    line, open_at = 1, []
    for token in re.finditer(r'"(?:\\.|[^"\\])*"|[{}\n]', text):
        if token[0] == "\n":
            line += 1
        elif token[0] == "{":
            open_at.append(line)
        elif token[0] == "}":
            yield open_at.pop()


def _pattern(document: dict[str, Any], way: str) -> list[Any]:
    section = document.get(way)
    pattern = section.get("trace_pattern") if isinstance(section, dict) else None
    return pattern if isinstance(pattern, list) else []


def _direction(entries: list[Any], duration_key: str, fields: dict[str, tuple[str, float]]) -> Direction:
    """A key that an entry lacks carries over from the one before."""
    rate_key = next(iter(fields))
    held: dict[str, float] = {}
    steps = []
    for index, entry in enumerate(entries, 1):
        if not isinstance(entry, _Entry):
            raise LinkError(f"entry {index} must be an object with {duration_key} and {rate_key}")
        with located(f"line {entry.line}"):
            held |= {
                key: _number(key, entry[key]) for key in (duration_key, *fields) if entry.get(key) is not None
            }
            if duration_key not in held or rate_key not in held:
                raise LinkError(f"the first entry needs {duration_key} and {rate_key}")
        settings: dict[str, Any] = {
            field: held[key] * by for key, (field, by) in fields.items() if key in held
        }
        if held[duration_key]:
            steps.append(Step(held[duration_key] / 1000, replace(ASSUMED, **settings)))
    if not steps:
        raise LinkError(f"the trace covers no time; it needs an entry whose {duration_key} is above 0")
    return Direction(tuple(steps))


def _number(key: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if key == "loss" and not 0 <= number <= 1:
        raise LinkError(f"loss is {value!r}, but must be a share from 0 to 1")
    if not 0 <= number < math.inf:
        raise LinkError(f"{key} is {value!r}, but must be a number of 0 or more")
    return number
