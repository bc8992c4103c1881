"""How `link`, `replay` and `demo` are told of a link."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from netem_profiles.link import Link

LINK_HELP = "A built-in link, a profile, a trace, a tc script, or settings such as 'rate 300kbit delay 50ms'."
_PANEL = "Reading the link"

RateUnitOption = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="Of a table's rates, such as kbit/s or MB/s.", rich_help_panel=_PANEL),
]
TimeUnitOption = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="Of a table's times, such as s or ms.", rich_help_panel=_PANEL),
]
ColumnOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="A table's column of rates, by name or number.", rich_help_panel=_PANEL
    ),
]
RoundTripOption = Annotated[
    float | None,
    typer.Option(
        "--rtt", metavar="MS", help="This round trip, in place of the link's.", rich_help_panel=_PANEL
    ),
]


def chosen_link(
    name: str, rate_unit: str | None, time_unit: str | None, column: str | None, rtt_ms: float | None
) -> "Link":
    """Load what the link options name, or raise a LinkError."""
    from netem_profiles.link import LinkError
    from netem_profiles.load import load_link

    if rtt_ms is not None and not 0 <= rtt_ms < math.inf:
        raise LinkError("--rtt must be 0 or more milliseconds")
    link = load_link(name, rate_unit, time_unit, column)
    return link if rtt_ms is None else link.with_round_trip(rtt_ms)


def checked_duration(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise typer.BadParameter("give a number of seconds above 0")
    return seconds


def print_notes(link: "Link") -> None:
    for note in link.notes:
        typer.echo(f"{link.name}: {note}", err=True)
