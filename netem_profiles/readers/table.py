"""Finding the table in a file: its separator, headings, rows and decimal mark."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from netem_profiles.link import LinkError
from netem_profiles.units import is_unit

_MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
_NUMBER = re.compile(r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+[\d.,]*|[.,]?\d[\d.,]*)(?:e[-+]?\d+)?", re.IGNORECASE)
_CLOCK = re.compile(r"\d:\d\d|\d{4}[-./]\d\d?[-./]\d|\d[-./]\d\d?[-./]\d{4}")
# Could be a thousand and more, or one and a bit.
_GROUPED_OR_NOT = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT_CELL = re.compile(r"[(\[]?(\S{0,4}|\S+/s|[kmg]bit|seconds)[)\]]?", re.IGNORECASE)
_FOOTER = re.compile(r"(total|sum|average|avg|mean|median|min|max)\w*:?", re.IGNORECASE)
# A quoted cell may hold line breaks.
_BROKEN_CELL = re.compile(r'(?<=[,;\t])"[^"\n,;\t][^"\n]*(?:\n[^"\n]*){1,3}"(?=[,;\t\n])')
_SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 30


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def value_count(self) -> int:
        return sum(is_value(cell) for cell in self.cells)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


def is_value(cell: str) -> bool:
    """A number, with or without a unit, or a date or time of day."""
    number, unit = split_unit(cell)
    return (is_number(number) and (not unit or is_unit(unit))) or is_clock(cell)


def split_unit(cell: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.*\d)\s*([a-z%][a-z/]*)", cell, re.IGNORECASE)
    return (found[1], found[2]) if found else (cell, "")


class Table:
    def __init__(self, text: str) -> None:
        lines = _joined_lines(text)
        self._separator = _find_separator(lines)
        rows = [row for number, line in enumerate(lines, 1) if any((row := self._split(number, line)).cells)]
        plain = [row for row in rows if not lines[row.line - 1].lstrip().startswith("#")]
        first = _first_data_row(plain)
        self.headings = _headings(
            [row for row in rows if row.line < first.line], first, self._separator == " "
        )
        # Logs that were joined end to end repeat their headings.
        self.rows = [row for row in plain if row.line >= first.line and row.cells != self.headings]
        while len(self.rows) > 1 and _FOOTER.fullmatch(self.rows[-1][0]):
            self.rows.pop()
        used = {row.line for row in self.rows}
        # Titles and totals that hold a number, and so might have been meant as data.
        self.ignored_lines = [row.line for row in plain if row.value_count and row.line not in used]
        self.width = max(len(self.headings), len(first.cells))
        self._decimal_marks: dict[int, str | None] = {}

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def label(self, column: int) -> str:
        """What to call a column, and what --column takes."""
        return self.heading(column) or str(column + 1)

    def sample(self, column: int) -> list[str]:
        spread = self.rows[:: 1 + len(self.rows) // _SAMPLE_ROWS]
        return [row[column] for row in spread if not is_missing(row[column])]

    def number(self, row: Row, column: int) -> float:
        """The number in a cell, less any unit after it."""
        text = split_unit(row[column])[0]
        if column not in self._decimal_marks:
            self._decimal_marks[column] = _decimal_mark(r[column] for r in self.rows) or self._usual_mark
        mark = self._decimal_marks[column]
        if not mark and _GROUPED_OR_NOT.fullmatch(text):
            raise LinkError(
                f"{text!r} could have a decimal mark or a thousands separator; "
                "save the file with no thousands separators, or with another number of decimals"
            )
        whole, _, fraction = text.partition(mark or ".")
        if re.fullmatch(r"[-+]?\d{1,3}(?:[ '.,]\d{3})+", whole):
            whole = re.sub(r"[ '.,]", "", whole)
        try:
            if is_number(text) and abs(value := float(f"{whole}.{fraction}" if fraction else whole)) < 1e30:
                return value
        except ValueError:
            pass
        raise LinkError(f"{row[column][:40]!r} in column {self.label(column)} is not a number")

    @cached_property
    def _usual_mark(self) -> str | None:
        """For a column that does not show its own: the rest of the file's, or the separator's habit."""
        cells = [cell for row in self.rows[:_SAMPLE_ROWS] for cell in row.cells if is_number(cell)]
        if mark := _decimal_mark(cells):
            return mark
        if self._separator == ";":
            return None if any("." in cell for cell in cells) else ","
        return "." if self._separator == "," or not any("," in cell for cell in cells) else None

    def _split(self, number: int, line: str) -> Row:
        line = line.lstrip("# ")
        try:
            parts = (
                line.split()
                if self._separator == " "
                else next(csv.reader([line], delimiter=self._separator, skipinitialspace=True), [])
            )
        except csv.Error as error:
            raise LinkError(f"line {number}: {error}") from None
        cells = [part.strip().lstrip("=").strip("\"'").strip() for part in parts]
        while cells and not cells[-1]:
            cells.pop()
        return Row(number, cells)


def _joined_lines(text: str) -> list[str]:
    """A row that runs over several lines is put on its first, and the rest are left blank."""
    lines = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n")
    return [part for line in lines for part in (line.replace("\0", " "), *[""] * line.count("\0"))]


def _find_separator(lines: list[str]) -> str:
    sample = [line.strip() for line in lines[:_SAMPLE_ROWS] if re.search(r"\d", line) and line[0] != "#"]

    def usual(matches: Iterable[object]) -> bool:
        return 2 * sum(map(bool, matches)) > len(sample)

    for separator in ";|\t":
        if usual(separator in line for line in sample):
            return separator
    if usual(re.fullmatch(r"(?:[-\d.,e+]*\d +)+[-\d.,e+]*\d", line) for line in sample):
        return " "
    return "," if usual("," in line for line in sample) else " "


def _first_data_row(rows: list[Row]) -> Row:
    """Titles may hold a date or a number too, so the data is the first row as full as most."""
    widths = sorted(len(row.cells) for row in rows[:_SAMPLE_ROWS] if row.value_count >= 2)
    for row in rows[:_MOST_TITLE_ROWS] if widths else ():
        # A row of data with a broken time still ends in a measurement.
        is_data = row.value_count >= 2 or is_value(row[0]) or re.fullmatch(r"\d+\.\d+", row.cells[-1])
        if is_data and 2 * len(row.cells) > widths[len(widths) // 2]:
            return row
    raise LinkError(
        "this is not a profile, a tc script or a trace; a table needs a column of times and one of rates"
    )


def _headings(above: list[Row], first: Row, spaced: bool) -> list[str]:
    """The last row of words above the data, joined with a row of units if there is one."""
    worded = [row.cells for row in above if len(row.cells) >= 2 and not row.value_count]
    if not worded or (spaced and len(worded[-1]) != len(first.cells)):
        return []
    names = worded[-1]
    if len(worded) > 1 and all(map(_UNIT_CELL.fullmatch, names)) and len(worded[-2]) == len(first.cells):
        return [
            name if is_missing(unit) else f"{name} ({unit.strip('()[]')})"
            for name, unit in zip_longest(worded[-2], names, fillvalue="")
        ]
    return names


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the cells which can tell vote for."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        number = split_unit(cell)[0]
        marks = re.findall(r"[.,]", number)
        if marks and is_number(number) and not _GROUPED_OR_NOT.fullmatch(number):
            repeated = marks.count(marks[-1]) > 1
            votes[",."[marks[-1] == ","] if repeated else marks[-1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
