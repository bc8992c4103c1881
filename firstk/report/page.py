"""The page, and its parts other than charts."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files


class Html(str):
    """Markup that is safe as it is."""


def element(tag: str, *children: str, **attributes: object) -> Html:
    """In an attribute's name, `_` stands for `-`, and a trailing one is dropped, as in `class_`."""
    spelt = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(str(value))}"' for name, value in attributes.items()
    )
    inner = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f"<{tag}{spelt}>" if tag in ("img", "meta", "link") else f"<{tag}{spelt}>{inner}</{tag}>")


def page(title: str, subtitle: str, *parts: Html) -> str:
    """Write it as UTF-8."""
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("link", rel="icon", href="data:,"),
        element("title", title),
        element("style", Html((files(__package__) / "report.css").read_text("utf-8"))),
    )
    header = element("header", element("h1", title), element("p", subtitle))
    return "<!doctype html>" + element("html", head, element("body", header, *parts), lang="en")


def section(heading: str, *parts: Html, note: str = "") -> Html:
    notes = [element("p", note)] if note else []
    return element("section", element("h2", heading), *notes, *parts)


def columns(*parts: Html) -> Html:
    """Side by side where there is room."""
    return element("div", *parts, class_="columns")


def tiles(figures: Mapping[str, str]) -> Html:
    """Headline figures, by their labels."""
    each = (element("div", element("dt", label), element("dd", value)) for label, value in figures.items())
    return element("dl", *each, class_="tiles")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    """The first column names each row, and the rest are figures."""
    head = element("thead", element("tr", *(element("th", heading) for heading in headings)))
    body = element("tbody", *(element("tr", *(element("td", cell) for cell in row)) for row in rows))
    return element("div", element("table", head, body), class_="scrolls")


@dataclass(frozen=True)
class Figure:
    jpeg: bytes
    caption: str


def gallery(figures: Iterable[Figure]) -> Html:
    def shown(figure: Figure) -> Html:
        image = element(
            "img", src=f"data:image/jpeg;base64,{b64encode(figure.jpeg).decode()}", alt=figure.caption
        )
        return element("figure", image, element("figcaption", figure.caption))

    return element("div", *map(shown, figures), class_="gallery")
