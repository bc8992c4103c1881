"""What a table's columns mean: which holds the rate, which the time, and in what units."""

import re
from collections.abc import Callable

from netem_profiles.link import LinkError
from netem_profiles.readers.table import Table, is_clock, is_value, split_unit
from netem_profiles.units import kbps_in, seconds_in

_RATE_WORDS = {
    "rate",
    "bitrate",
    "datarate",
    "throughput",
    "thr",
    "tput",
    "goodput",
    "bandwidth",
    "bw",
    "capacity",
}
_UP_WORDS = {"ul", "up", "uplink", "upload", "tx"}
_DOWN_WORDS = {"dl", "down", "downlink", "download", "rx"}
_TIME_WORDS = {
    "t",
    "ts",
    "time",
    "timestamp",
    "datetime",
    "date",
    "elapsed",
    "epoch",
    "start",
    "seconds",
    "duration",
}
# Rates of other things than bits.
_OTHER_WORDS = {"heart", "loss", "error", "frame", "drop", "packet", "sample", "bpm", "mhz", "hz"}
_BARE_DATE = re.compile(r"\d+[-./]\d+[-./]\d+")


def words(heading: str) -> set[str]:
    return set(re.findall(r"[a-z]+", f"{heading} {re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', heading)}".lower()))


def stated_unit(table: Table, column: int, scale_of: Callable[[str], float | None]) -> str | None:
    """A unit in the heading, as in `RATE(MBit/s)` or `time_ms`, or else after the numbers."""
    heading = re.sub(r"[ _]per[ _]s(ec(ond)?)?\b|(?<=bit)_s\b", "/s", table.heading(column))
    parts = re.findall(r"[^\W\d_]+(?:/s(?:ec)?)?|%", heading, re.IGNORECASE)[::-1]
    parts += re.findall(r"(?<=[a-z])[A-Z][a-z]+$", heading)
    parts += [split_unit(cell)[1] for cell in table.sample(column)[:1]]
    return next((part for part in parts if scale_of(part)), None)


def rate_scale(unit: str) -> float | None:
    """In a heading, bare bytes or bits are an amount, not a rate."""
    return None if re.fullmatch(r"[kmg]?i?(b|bytes?|bits)", unit, re.IGNORECASE) else kbps_in(unit)


def named_column(table: Table, name: str) -> int:
    labels = [table.label(column) for column in range(table.width)]
    wanted, spelt = _letters(name), [_letters(label) for label in labels]
    matches = [column for column, label in enumerate(spelt) if label == wanted]
    if not matches and wanted.isdecimal() and 1 <= int(wanted) <= table.width:
        return int(wanted) - 1
    matches = matches or [column for column, label in enumerate(spelt) if label.startswith(wanted)]
    if len(matches) != 1:
        raise LinkError(f"--column {name!r} must name one of: {', '.join(labels)}")
    return matches[0]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def rate_columns(table: Table) -> list[int]:
    """Every column that could be the rate."""
    times = _time_columns(table)
    numeric = [column for column in _filled_columns(table) if column not in times]
    headed = [column for column in numeric if _is_headed_as_rate(table, column)]
    if headed or not _is_bare(table):
        return headed
    return numeric if times else numeric[1:]


def time_column(table: Table, rate_column: int) -> int:
    """The first column of times, or the first that belongs to the same direction as the rate."""
    unnamed = [
        column
        for column in _filled_columns(table)
        if _is_bare(table) or (column == 0 and stated_unit(table, column, seconds_in))
    ]
    candidates = [column for column in _time_columns(table) or unnamed if column != rate_column]
    if not candidates:
        raise LinkError("there is no column of times; head one time_s, for example")
    for way in (_UP_WORDS, _DOWN_WORDS):
        if way & words(table.heading(rate_column)):
            candidates = [c for c in candidates if way & words(table.heading(c))] or candidates
    candidates.sort(key=lambda column: "start" not in words(table.heading(column)))
    # Of a date and the time of day beside it, it is the time that moves.
    return next((c for c in candidates if not all(map(_BARE_DATE.fullmatch, table.sample(c)))), candidates[0])


def _is_bare(table: Table) -> bool:
    """Then a column's place says what it is: the time comes first."""
    return not table.headings or table.width == 2


def _filled_columns(table: Table) -> list[int]:
    samples = enumerate(table.sample(column) for column in range(table.width))
    return [column for column, cells in samples if cells and 2 * sum(map(is_value, cells)) >= len(cells)]


def _time_columns(table: Table) -> list[int]:
    return [
        column
        for column in _filled_columns(table)
        if any(map(is_clock, table.sample(column)[:3]))
        or (_TIME_WORDS & words(table.heading(column)) and not stated_unit(table, column, rate_scale))
    ]


def _is_headed_as_rate(table: Table, column: int) -> bool:
    found = words(table.heading(column))
    named = found & _RATE_WORDS or (found and found <= _UP_WORDS | _DOWN_WORDS)
    return bool(stated_unit(table, column, rate_scale) or (named and not found & _OTHER_WORDS))
