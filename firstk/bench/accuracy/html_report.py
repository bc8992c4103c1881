"""Accuracy against rate as one self-contained page."""

from firstk import report
from firstk.bench.accuracy.results import Results


def html_report(results: Results) -> str:
    series = [
        report.Series(name, sorted((results.rate(point), point.accuracy) for point in curve), "dots")
        for name, curve in results.curves.items()
    ]
    rates = [rate for line in series for rate, _ in line.points]
    level = [(rate, results.uncoded) for rate in (min(rates, default=1), max(rates, default=1))]
    chart = report.line_chart(
        results.measure,
        [*series, report.Series("uncoded", level, "dashed")],
        report.Axis(results.rate_unit, log=True),
        report.Axis(results.measure, low=0),
    )
    comparison = report.section(
        "Bits at equal accuracy",
        report.table(*results.bd_rate_table()),
        note="BD-rate: a negative figure means that much less than the other codec needs.",
    )
    return report.page(
        "firstk bench",
        results.description(),
        *([comparison] if results.bd_rates() else []),
        report.section("Rate and accuracy", report.columns(chart), note="Higher and further left is better."),
        report.section("Every point", report.table(*results.curve_table())),
    )
