"""Mahimahi traces: each line is a millisecond at which one full packet may be delivered."""

import re
from dataclasses import replace
from itertools import islice

from netem_profiles.link import FULL_PACKET_BYTES, Direction, Link, LinkError, Step
from netem_profiles.readers.recorded import ASSUMED, recorded_link
from netem_profiles.readers.text import numbered_lines

# A spreadsheet may leave quotes, empty cells or a zero fraction.
_TIME = re.compile(r'\s*"?(\d+)(?:[.,]0+)?"?[\s,;]*')
_TITLE_LINES = 3
_DAY_MS = 86_400_000


def is_mahimahi(text: str) -> bool:
    lines = [line for _, line in islice(numbered_lines(text), 50) if line.strip(" \t,;")]
    return 2 * sum(bool(_TIME.fullmatch(line)) for line in lines) >= len(lines) > 0


def read_mahimahi(text: str, name: str) -> Link:
    times_ms: list[int] = []
    notes: list[str] = []
    for number, line in numbered_lines(text):
        if found := _TIME.fullmatch(line):
            times_ms.append(int(found[1]))
            if times_ms[-1] > _DAY_MS:
                raise LinkError(f"line {number}: {found[1]} ms is more than a day; count times from 0")
            if len(times_ms) > 1 and times_ms[-1] < times_ms[-2]:
                raise LinkError(
                    f"line {number}: {found[1]} is below the line before. One number a line is read as "
                    "Mahimahi's rising milliseconds; if these are rates, add a column of times"
                )
        elif not times_ms and len(notes) < _TITLE_LINES and line.strip()[0].isalpha():
            notes.append(f"line {number} is taken for a title")
        elif line.strip(" \t,;"):
            raise LinkError(f"line {number}: {line.strip()[:40]!r} is not a whole number of milliseconds")
    mean_kbps = len(times_ms) * FULL_PACKET_BYTES * 8 / (times_ms[-1] or 1)
    whole = Step(times_ms[-1] / 1000, replace(ASSUMED, rate_kbps=mean_kbps))
    return recorded_link(name, "Mahimahi", Direction((whole,), tuple(times_ms)), notes)
