import math
from xml.etree import ElementTree

import pytest

from firstk.report import Axis, Series, line_chart, page, section, table, tiles


def chart(points, style="line", x=None, y=None):
    return ElementTree.fromstring(
        line_chart("t", [Series("a", points, style)], x or Axis("x"), y or Axis("y"))
    )


def paths(figure):
    return [path.get("d") for path in figure.findall(".//g/path")]


def test_text_stays_text_everywhere():
    name = '<script>"&'
    drawn = line_chart(name, [Series(name, [(0, 0)])], Axis(name), Axis(name))
    html = page(name, name, tiles({name: name}), section(name, table([name], [[name]]), drawn, note=name))
    assert "<script" not in html
    assert html.count("&lt;script&gt;&quot;&amp;") == 15


def test_the_data_spans_the_plot_and_steps_hold_their_value():
    assert paths(chart([(0, 0), (10, 5)])) == ["M66.0,318.0L492.0,10.0"]
    assert paths(chart([(0, 0), (10, 5)], "steps")) == ["M66.0,318.0H492.0V10.0"]


def test_what_cannot_be_drawn_leaves_a_gap():
    points = [(1, 1), (2, 2), (3, math.nan), (4, 1), (5, 0), (6, 1), (7, 1)]
    assert len(paths(chart(points, y=Axis("y", log=True)))) == 3


def test_ticks_are_round():
    labels = [text.text for text in chart([(20, 0.03), (3000, 0.27)], x=Axis("x", log=True)).iter("text")]
    assert " ".join(labels) == "20 50 100 200 500 1,000 2,000 0 0.05 0.1 0.15 0.2 0.25 0.3 x y"


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("points", [[], [(5, 5)], [(1, 7), (2, 7)]])
def test_empty_and_flat_series_still_draw(points, log):
    assert len(paths(chart(points, y=Axis("y", log=log)))) == bool(points)
