"""A replay's results for the terminal, and as JSON. The first result is the one that was asked for."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from firstk.replay.scoring import Result
from firstk.replay.summary import LABELS, finite_or_none
from firstk.replay.thresholds import Verdict
from firstk.replay.trial import Trial


def figure_rows(results: Sequence[Result]) -> list[list[str]]:
    """A label and each contender's figure, for every figure that applies to any."""
    rows = [[label, *(result.summary.in_words(key) for result in results)] for key, label in LABELS.items()]
    return [row for row in rows if set(row[1:]) != {"-"}]


def as_text(trial: Trial, results: Sequence[Result]) -> str:
    rows = [["", *(result.name for result in results)], *figure_rows(results)]
    lines = (f"{label:<17}" + "".join(f"{cell:>15}" for cell in cells) for label, *cells in rows)
    return "\n".join([str(trial), *lines])


def as_json(trial: Trial, results: Sequence[Result], verdicts: Sequence[Verdict]) -> dict[str, Any]:
    ours, *others = map(_figures, results)
    run = {"source": trial.source.name, "link": trial.link.name, "seed": trial.seed}
    return run | ours | {"compare": others, "assertions": [asdict(verdict) for verdict in verdicts]}


def _figures(result: Result) -> dict[str, Any]:
    breaks = [
        {key: finite_or_none(v, 2) if isinstance(v, float) else v for key, v in asdict(each).items()}
        for each in result.breaks
    ]
    return {"name": result.name} | {key: result.summary.rounded(key) for key in LABELS} | {"breaks": breaks}
