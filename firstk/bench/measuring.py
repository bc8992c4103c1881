"""The two kinds of bench, each from its footage to its outcome."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from edge_sender.sources import Source
from firstk.bench import comparison, html_report
from firstk.bench.accuracy import html_report as accuracy_report
from firstk.bench.accuracy.exam import Exam
from firstk.bench.accuracy.results import Results
from firstk.bench.accuracy.trials import Entrant, trials, usual_anchor_names
from firstk.bench.comparison import Comparison
from firstk.bench.request import Request
from frame_codecs.interface import Codec

Outcome = Comparison | Results
# Gives the same trials back, and may count them as they are taken.
Progress = Callable[[Sequence[Any]], Iterable[Any]]


def quality(
    source: Source, codec: Codec, request: Request, count: int | None, is_clip: bool, progress: Progress
) -> Comparison:
    rivals = comparison.rivals_named(request.anchor_names)
    footage = comparison.read_footage(source, count, is_clip)
    work = comparison.trials(footage, codec, rivals, request.qualities or comparison.QUALITIES)
    return Comparison.run(source.name, footage, codec, progress(work))


def accuracy(
    exam: Exam, entrant: Entrant, request: Request, earlier: Mapping[Path, Results], progress: Progress
) -> Results:
    results = joined(Results.of(exam), earlier)
    anchor_names = usual_anchor_names(exam) if request.anchor_names is None else request.anchor_names
    work = progress(trials(exam, entrant, anchor_names))
    return results.with_curves(entrant.name, ((name, trial()) for name, trial in work))


def joined(results: Results, earlier: Mapping[Path, Results]) -> Results:
    for path, each in earlier.items():
        results = results.with_earlier(each, path)
    return results


def curve_name(codec: str, **given: Sequence[object] | None) -> str:
    """The codec, and the options that set it apart."""
    values = {option: ",".join(map(str, filter(None, each or ()))) for option, each in given.items()}
    return " ".join([codec, *(f"--{option} {value}" for option, value in values.items() if value)])


def page(outcome: Outcome) -> str:
    if isinstance(outcome, Comparison):
        return html_report.html_report(outcome)
    return accuracy_report.html_report(outcome)
