"""The tests of --assert, such as `delay_p95_ms<=300`."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass

from firstk.replay.summary import LABELS, Summary
from firstk.replay.trial import ReplayError

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "<": operator.lt, ">": operator.gt}
_TEST = re.compile(rf"\s*(\w+)\s*({'|'.join(_COMPARISONS)})\s*(-?\d*\.?\d+)\s*")


@dataclass(frozen=True)
class Verdict:
    test: str
    value: float | None
    passed: bool

    def __str__(self) -> str:
        found = "there is no such figure for this run" if self.value is None else f"it is {self.value:g}"
        return f"{'passed' if self.passed else 'FAILED'}: {self.test} ({found})"


@dataclass(frozen=True)
class Threshold:
    key: str
    sign: str
    limit: float

    def judge(self, summary: Summary) -> Verdict:
        """A figure that could not be measured fails."""
        value = summary.rounded(self.key)
        passed = value is not None and _COMPARISONS[self.sign](value, self.limit)
        return Verdict(f"{self.key}{self.sign}{self.limit:g}", value, passed)


def parse_thresholds(given: Iterable[str]) -> list[Threshold]:
    thresholds = []
    for text in (part for each in given for part in each.split(",")):
        if not (found := _TEST.fullmatch(text)):
            raise ReplayError(
                f"--assert {text!r} is not a test; write it in quotes, like 'delay_p95_ms<=300'"
            )
        if found[1] not in LABELS:
            raise ReplayError(f"--assert knows no {found[1]!r}; choose from {', '.join(LABELS)}")
        thresholds.append(Threshold(found[1], found[2], float(found[3])))
    return thresholds
