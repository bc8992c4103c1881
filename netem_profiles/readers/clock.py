"""Dates and times of day in a table, as seconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from dateutil import parser

from netem_profiles.link import LinkError
from netem_profiles.readers.table import Row

_DAY_S = 86400
_NO_DATE = datetime(2000, 1, 1)
# G-NetTrack's 2019.12.16_11.49.59.
_DOTTED = re.compile(r"(\d{4})\.(\d\d)\.(\d\d)[_ ](\d\d)\.(\d\d)\.(\d\d)")
_YEAR_LAST = re.compile(r"\d\d?[-./]\d\d?[-./]\d\d")
_MINUTES_AND_SECONDS = re.compile(r"\d\d?:\d\d[.,]\d+")


def clock_seconds(rows: Sequence[Row], column: int) -> list[float]:
    """Whether the day or the month comes first matters only across midnight, and there it shows."""
    orders = (False, True) if _YEAR_LAST.match(rows[0][column]) else (False,)
    readings = [_past_midnight([_seconds(row, column, day_first) for row in rows]) for day_first in orders]
    return min(readings, key=lambda times: sum(abs(b - a) for a, b in pairwise(times)))


def _seconds(row: Row, column: int, day_first: bool) -> float:
    text = _DOTTED.sub(r"\1-\2-\3 \4:\5:\6", row[column])
    try:
        if not re.search(r"\d:\d", text):
            raise ValueError
        text = f"0:{text}" if _MINUTES_AND_SECONDS.fullmatch(text) else text
        # A zone's name alone shifts every row alike, so its offset does not matter.
        moment = parser.parse(
            text, default=_NO_DATE, dayfirst=day_first, tzinfos=lambda _, offset: offset or 0
        )
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        raise LinkError(f"line {row.line}: {row[column][:40]!r} is not a time, such as 13:29:30") from None


def _past_midnight(times: list[float]) -> list[float]:
    """Times of day with no date start again from 0."""
    days, unwound = 0, times[:1]
    for before, after in pairwise(times):
        days += _DAY_S / 2 < before - after < _DAY_S
        unwound.append(after + days * _DAY_S)
    return unwound
