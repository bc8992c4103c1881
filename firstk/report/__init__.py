"""Self-contained HTML reports, light and dark: one file, no script, nothing fetched.

    html = page("Title", "What was run", tiles({"Delay": "80 ms"}), section("Rate", line_chart(...)))

Plain strings are always escaped. Only `Html`, which these functions return, goes in as it is.
"""

from firstk.report.chart import Axis, Series, line_chart
from firstk.report.page import Figure, Html, columns, gallery, page, section, table, tiles

__all__ = [
    "Axis",
    "Figure",
    "Html",
    "Series",
    "columns",
    "gallery",
    "line_chart",
    "page",
    "section",
    "table",
    "tiles",
]
