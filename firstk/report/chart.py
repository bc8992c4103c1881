"""A line chart as inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from firstk.report.page import Html, element

_COLOURS = 7
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 18, 10, 42
_TICKS = 6


@dataclass(frozen=True)
class Series:
    """A y that is not finite leaves a gap. Steps hold each y until the next x; an area is filled steps."""

    label: str
    points: Sequence[tuple[float, float]]
    style: Literal["line", "dots", "dashed", "steps", "area"] = "line"
    # From 0, which is firstk's own. By default, its place in the chart.
    colour: int | None = None


@dataclass(frozen=True)
class Axis:
    """An end that is not given fits the data. Whatever lies beyond one that is given is cut off."""

    label: str
    low: float | None = None
    high: float | None = None
    log: bool = False


class _Scale:
    """From an axis's values to places between two ends."""

    def __init__(self, axis: Axis, values: Sequence[float], start: float, end: float) -> None:
        self._log, self._start, self._end = axis.log, start, end
        low = min(values, default=1) if axis.low is None else axis.low
        high = max(values, default=1) if axis.high is None else axis.high
        high = high if high > low else low + max(abs(low), 1)
        if axis.log:
            low, high = axis.low or low / 1.1, axis.high or high * 1.1
            decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            ticks = [digit * 10.0**decade for decade in decades for digit in _log_digits(high / low)]
        else:
            step = _round_step((high - low) / _TICKS)
            ticks = [step * index for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
            low, high = ticks[0] if axis.low is None else low, ticks[-1] if axis.high is None else high
        self._low, self._high = self._warped(low), self._warped(high)
        self.ticks = [tick for tick in ticks if self._low - 1e-9 <= self._warped(tick) <= self._high + 1e-9]

    def __call__(self, value: float) -> float:
        share = (self._warped(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)

    def _warped(self, value: float) -> float:
        return math.log(value) if self._log else value


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= least)


def _log_digits(ratio: float) -> Sequence[int]:
    return (1,) if ratio > 2000 else (1, 2, 5) if ratio > 8 else range(1, 10)


def line_chart(title: str, series: Sequence[Series], x: Axis, y: Axis, wide: bool = False) -> Html:
    """A wide chart spans the page, as for a time line. Others suit `columns`."""
    width, height = (1040, 230) if wide else (510, 360)

    def drawable(point: tuple[float, float]) -> bool:
        return all(
            math.isfinite(v) and (v > 0 or not axis.log) for v, axis in zip(point, (x, y), strict=True)
        )

    points = [point for line in series for point in line.points if drawable(point)]
    across = _Scale(x, [point[0] for point in points], _LEFT, width - _RIGHT)
    down = _Scale(y, [point[1] for point in points], height - _BOTTOM, _TOP)
    lines, legend = [], []
    for index, line in enumerate(series):
        look = f"{line.style} c{(index if line.colour is None else line.colour) % _COLOURS}"
        runs = [
            [(across(a), down(b)) for a, b in run] for shown, run in groupby(line.points, drawable) if shown
        ]
        lines.append(element("g", element("title", line.label), *_marks(line, runs, height), class_=look))
        legend.append(element("li", line.label, class_=look))
    # An inner svg clips what it holds. It is a little larger than the plot, to keep edge strokes whole.
    box = (_LEFT - 4, _TOP - 4, width - _LEFT - _RIGHT + 8, height - _TOP - _BOTTOM + 8)
    frame = dict(zip(("x", "y", "width", "height"), box, strict=True))
    plot = element("svg", *lines, viewBox=" ".join(map(str, box)), **frame)
    axes = _axes(x, y, across, down, width, height)
    svg = element("svg", *axes, plot, viewBox=f"0 0 {width} {height}", role="img", aria_label=title)
    caption = element("figcaption", element("h3", title), element("ul", *legend))
    return element(
        "figure", caption, element("div", svg, class_="scrolls"), class_="chart wide" if wide else "chart"
    )


def _marks(line: Series, runs: list[list[tuple[float, float]]], height: int) -> list[Html]:
    marks = []
    for run in runs:
        path = "M{},{}".format(*run[0])
        for _, (x, y) in pairwise(run):
            path += f"H{x}V{y}" if line.style in ("steps", "area") else f"L{x},{y}"
        if line.style == "area":
            path += f"V{height - _BOTTOM}H{run[0][0]}Z"
        marks.append(element("path", d=path))
        if line.style == "dots" or len(run) == 1:
            marks.extend(element("circle", cx=x, cy=y, r=2.6) for x, y in run)
    return marks


def _axes(x: Axis, y: Axis, across: _Scale, down: _Scale, width: int, height: int) -> list[Html]:
    floor = height - _BOTTOM
    grid = [f"M{across(tick)},{_TOP}V{floor}" for tick in across.ticks]
    grid += [f"M{_LEFT},{down(tick)}H{width - _RIGHT}" for tick in down.ticks]
    return [
        element("path", d="".join(grid), class_="grid"),
        *(element("text", f"{tick:,g}", x=across(tick), y=floor + 17) for tick in across.ticks),
        *(element("text", f"{tick:,g}", x=_LEFT - 7, y=down(tick) + 4, class_="end") for tick in down.ticks),
        element("text", x.label, x=(_LEFT + width - _RIGHT) / 2, y=height - 5),
        element("text", y.label, transform=f"translate(13 {(_TOP + floor) / 2}) rotate(-90)"),
    ]
