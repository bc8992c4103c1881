"""Traces that are tables of times and rates: two bare columns, or a field test's CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import fmean, median
from typing import Any

from netem_profiles.link import Conditions, Direction, Link, LinkError, Step
from netem_profiles.readers import columns
from netem_profiles.readers.clock import clock_seconds
from netem_profiles.readers.recorded import ASSUMED, Hints, recorded_link
from netem_profiles.readers.table import Row, Table, is_clock, is_missing, split_unit
from netem_profiles.readers.text import located
from netem_profiles.units import kbps_in, seconds_in

_ASK_RATE_UNIT = "give --rate-unit (such as kbit/s or Mbit/s)"
_ASK_TIME_UNIT = "give --time-unit (such as s or ms)"
# Unix times from 2001 to 2096 show their unit by their size.
_EPOCH_UNITS = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
# Loggers write a row every second or few. In milliseconds, steps this small would be no logger's.
_STEPS_IN_SECONDS = (0.01, 15)
# The two bare columns of Pensieve's traces hold measured Mbit/s. In kbit/s these would be no link.
_PENSIEVE_MEDIAN_BELOW = 20
# A word in a heading, the field of Conditions that the column sets, and the factor from seconds or percent.
_EXTRAS = {
    "rtt": ("delay_ms", 500),
    "delay": ("delay_ms", 1000),
    "jitter": ("jitter_ms", 1000),
    "loss": ("loss", 0.01),
}


def read_table(text: str, name: str, hints: Hints) -> Link:
    table = Table(text)
    rate_column = _rate_column(table, hints)
    time_column = columns.time_column(table, rate_column)
    rows = [row for row in table.rows if _is_measured(table, row, rate_column, time_column)]
    if not rows:
        raise LinkError(f"column {table.label(rate_column)} is empty; choose another with --column")
    rates = _numbers(table, rows, rate_column)
    dated = 2 * sum(is_clock(row[time_column]) for row in rows) > len(rows)
    times = clock_seconds(rows, time_column) if dated else _numbers(table, rows, time_column)
    time_words = columns.words(table.heading(time_column))
    if "duration" not in time_words:
        _check_order(rows, times, time_column)

    time_unit = "s" if dated else _time_unit(table, time_column, times, hints)
    rate_unit = hints.rate_unit or columns.stated_unit(table, rate_column, columns.rate_scale)
    if not rate_unit and time_unit == "s" and _is_pensieve(table, rates):
        rate_unit = "Mbit/s"
    if not rate_unit or not time_unit:
        asks = [ask for ask, unit in ((_ASK_RATE_UNIT, rate_unit), (_ASK_TIME_UNIT, time_unit)) if not unit]
        raise LinkError(
            f"the units are not stated (line {rows[-1].line} has time {rows[-1][time_column]} "
            f"and rate {rows[-1][rate_column]}); {' and '.join(asks)}"
        )

    times_s = [time * (seconds_in(time_unit) or 0) for time in times]
    conditions = list(_conditions(table, rows, rate_column, rates, rate_unit))
    steps, rule = _steps(times_s, conditions, time_words)
    notes = [
        f"rates are column {table.label(rate_column)}, in {rate_unit}",
        f"times are column {table.label(time_column)}{'' if dated else f', in {time_unit}'}; {rule}",
    ]
    if skipped := len(table.rows) - len(rows):
        notes.append(f"rows with no measurement, left out: {skipped}")
    if table.ignored_lines:
        notes.append(f"lines taken for titles or totals: {', '.join(map(str, table.ignored_lines))}")
    return recorded_link(name, "table", Direction(tuple(steps)), notes)


def _rate_column(table: Table, hints: Hints) -> int:
    if hints.column:
        return columns.named_column(table, hints.column)
    candidates = columns.rate_columns(table)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise LinkError("no filled column is headed as a rate; name one with --column")
    labels = ", ".join(table.label(column) for column in candidates)
    has_unit = hints.rate_unit or all(columns.stated_unit(table, c, columns.rate_scale) for c in candidates)
    raise LinkError(
        f"several columns could be the rate ({labels}); choose one with --column"
        + ("" if has_unit else f", and {_ASK_RATE_UNIT}")
    )


def _is_measured(table: Table, row: Row, rate_column: int, time_column: int) -> bool:
    if len(row.cells) == 1 and not (row.value_count and table.headings):
        raise LinkError(f"line {row.line}: {row[0][:40]!r} is not a time and a rate")
    return not is_missing(row[rate_column]) and not is_missing(row[time_column])


def _numbers(table: Table, rows: Sequence[Row], column: int) -> list[float]:
    numbers = []
    for row in rows:
        with located(f"line {row.line}"):
            numbers.append(table.number(row, column))
            if numbers[-1] < 0:
                raise LinkError(f"{row[column]} in column {table.label(column)} is below 0")
    return numbers


def _check_order(rows: Sequence[Row], times: Sequence[float], column: int) -> None:
    for row, (before, after) in zip(rows[1:], pairwise(times), strict=True):
        if after < before:
            raise LinkError(
                f"line {row.line}: the time {row[column]} is earlier than the row before; sort by time"
            )


def _time_unit(table: Table, column: int, times: Sequence[float], hints: Hints) -> str | None:
    if unit := hints.time_unit or columns.stated_unit(table, column, seconds_in):
        return unit
    for unit, epoch in _EPOCH_UNITS.items():
        if epoch <= times[0] < 4 * epoch:
            return unit
    if "duration" in columns.words(table.heading(column)):
        return None
    gaps = [after - before for before, after in pairwise(times) if after > before] or [1]
    return "s" if _STEPS_IN_SECONDS[0] <= median(gaps) <= _STEPS_IN_SECONDS[1] else None


def _is_pensieve(table: Table, rates: Sequence[float]) -> bool:
    is_bare = table.width == 2 and not table.headings
    return (
        is_bare and any(rate % 1 for rate in rates) and median(filter(None, rates)) < _PENSIEVE_MEDIAN_BELOW
    )


def _conditions(
    table: Table, rows: Sequence[Row], rate_column: int, rates: Sequence[float], rate_unit: str
) -> Iterator[Conditions]:
    """Delay, jitter and loss count too, from columns that state their unit."""
    extras = {}
    for column in range(table.width):
        for word in columns.words(table.heading(column)) & _EXTRAS.keys():
            field, factor = _EXTRAS[word]
            scale_of = _percent if word == "loss" else seconds_in
            if unit := columns.stated_unit(table, column, scale_of):
                extras[field] = column, factor * (scale_of(unit) or 0)
    held: dict[str, Any] = {}
    for row, rate in zip(rows, rates, strict=True):
        for field, (column, factor) in extras.items():
            if not is_missing(row[column]):
                held[field] = _numbers(table, [row], column)[0] * factor
                if held.get("loss", 0) > 1:
                    raise LinkError(f"line {row.line}: a loss of {row[column]} is more than 100%")
        if not (scale := kbps_in(split_unit(row[rate_column])[1] or rate_unit)):
            raise LinkError(f"line {row.line}: {row[rate_column]!r} is not a rate")
        yield replace(ASSUMED, rate_kbps=rate * scale, **held)


def _percent(unit: str) -> float | None:
    return 1 if unit.lower() in ("%", "pct", "percent") else None


def _steps(
    times_s: Sequence[float], conditions: Sequence[Conditions], time_words: set[str]
) -> tuple[list[Step], str]:
    """The steps, and the rule by which rows became them."""
    if "duration" in time_words:
        steps = [Step(*pair) for pair in zip(times_s, conditions, strict=True) if pair[0]]
        return steps, "a row lasts for its duration"
    moments, merged = [], []
    for time_s, pairs in groupby(zip(times_s, conditions, strict=True), lambda pair: pair[0]):
        same_time = [each for _, each in pairs]
        moments.append(time_s)
        merged.append(replace(same_time[-1], rate_kbps=fmean(each.rate_kbps for each in same_time)))
    gaps_s = [after - before for before, after in pairwise(moments)]
    averaged = ", and rows with the same time are averaged" if len(merged) < len(conditions) else ""
    if gaps_s and time_words & {"start", "from"}:
        steps = list(map(Step, [*gaps_s, median(gaps_s)], merged))
        return steps, f"a row's rate holds until the next row{averaged}"
    return list(map(Step, gaps_s, merged[1:])), f"a row's rate holds since the row before{averaged}"
