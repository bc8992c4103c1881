"""`firstk link`: list links, look at one, and play one on a real interface."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.options import JsonOption

if TYPE_CHECKING:
    from netem_profiles.link import Direction, Link

app = typer.Typer(
    help="Links to test on: profiles, traces and tc scripts.\n\nExample: firstk link show 3g",
    no_args_is_help=True,
)

LINK_HELP = "A built-in link, a profile, a trace, a tc script, or settings such as 'rate 300kbit delay 50ms'."
_PANEL = "Reading the link"
_MOST_STEPS_SHOWN = 20
_SPARKLINE_WIDTH = 64

LinkArgument = Annotated[str, typer.Argument(metavar="LINK", help=LINK_HELP, show_default=False)]
DeviceOption = Annotated[str, typer.Option("--dev", metavar="DEV", help="The interface, such as eth0.")]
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


@app.command("list")
def list_links(as_json: JsonOption = False) -> None:
    """List the built-in links.

    Example: firstk link list
    """
    from netem_profiles.describe import figures, rate_in_words
    from netem_profiles.load import builtin_names, load_link

    links = [figures(load_link(name)) for name in builtin_names()]
    if as_json:
        typer.echo(json.dumps(links, indent=2))
        return
    typer.echo(f"{'NAME':<14}{'MEAN UP':>13}{'ROUND TRIP':>12}  {'ORIGIN':<10}ABOUT")
    for link in links:
        rate, round_trip = rate_in_words(link["mean_kbps"]), f"{link['round_trip_ms']:.0f} ms"
        typer.echo(f"{link['name']:<14}{rate:>13}{round_trip:>12}  {link['origin']:<10}{link['about']}")


@app.command()
def show(
    name: LinkArgument,
    as_json: JsonOption = False,
    rate_unit: RateUnitOption = None,
    time_unit: TimeUnitOption = None,
    column: ColumnOption = None,
    rtt: RoundTripOption = None,
) -> None:
    """Show a link as firstk reads it.

    Example: firstk link show drive.csv --column UL_bitrate --rate-unit kbit/s
    """
    from netem_profiles.describe import figures, rate_in_words, sparkline
    from netem_profiles.link import LinkError

    with one_line_errors(LinkError):
        link = chosen_link(name, rate_unit, time_unit, column, rtt)
    found = figures(link)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
        return
    mean, least, most = (rate_in_words(found[f"{which}_kbps"]) for which in ("mean", "min", "max"))
    varies = link.up.duration_s and least != most
    ending = "repeats" if link.up.repeats else "holds"
    rows = [
        ("link", link.name),
        ("about", link.about),
        ("origin", link.origin),
        ("duration", f"{link.duration_s:,.1f} s, then it {ending}" if link.duration_s else "steady"),
        ("rate", f"mean {mean}, from {least} to {most}" if varies else mean),
        ("", sparkline(link.up, _SPARKLINE_WIDTH) if varies else ""),
        ("round trip", f"{found['round_trip_ms']:,.0f} ms"),
        ("outages", found["outages"] and f"{found['outages']}, {found['outage_s']:,.1f} s in all"),
        *_step_rows("uplink", link.up),
        *([("downlink", "the same")] if link.down == link.up else _step_rows("downlink", link.down)),
        *(("note", note) for note in link.notes),
    ]
    typer.echo("\n".join(f"{label:<12}{text}" for label, text in rows if text))


def _step_rows(label: str, direction: "Direction") -> list[tuple[str, str]]:
    from netem_profiles.describe import conditions_in_words

    first = conditions_in_words(direction.steps[0].conditions)
    if all(step.conditions == direction.steps[0].conditions for step in direction.steps):
        return [(label, first)]
    if len(direction.steps) > _MOST_STEPS_SHOWN:
        return [(label, f"{len(direction.steps):,} steps, the first: {first}")]
    rows: list[tuple[str, str]] = []
    start_s = 0.0
    for step in direction.steps:
        rows.append(("" if rows else label, f"{start_s:6.1f} s  {conditions_in_words(step.conditions)}"))
        start_s += step.duration_s
    return rows


@app.command()
def apply(
    name: LinkArgument,
    device: DeviceOption,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the commands, and run none.")] = False,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=checked_duration, help="Default: once through the link."),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat the link until stopped.")] = False,
    keep: Annotated[bool, typer.Option("--keep", help="End with the last step left in force.")] = False,
    direction: Annotated[Literal["up", "down"], typer.Option(help="Which half of the link to play.")] = "up",
    rate_unit: RateUnitOption = None,
    time_unit: TimeUnitOption = None,
    column: ColumnOption = None,
    rtt: RoundTripOption = None,
) -> None:
    """Play a link on all that leaves an interface, with tc. At the end, or on a signal, it is restored.

    Example: sudo firstk link apply lte-moving --dev eth0 --loop
    """
    from netem_profiles import tc_driver
    from netem_profiles.link import LinkError
    from netem_profiles.tc_commands import spells

    start_logging()
    with one_line_errors(LinkError):
        link = chosen_link(name, rate_unit, time_unit, column, rtt)
        print_notes(link)
        way = link.up if direction == "up" else link.down
        is_endless = not way.repeats or (loop and not dry_run)
        steps = spells(way, duration or (math.inf if is_endless else way.duration_s))
        if dry_run:
            typer.echo("\n".join(tc_driver.dry_run(steps, device, keep)))
        else:
            tc_driver.play(steps, device, keep)


@app.command()
def clear(device: DeviceOption) -> None:
    """Remove the shaping that `apply` left on an interface.

    Example: sudo firstk link clear --dev eth0
    """
    from netem_profiles.link import LinkError
    from netem_profiles.tc_driver import Interface

    with one_line_errors(LinkError):
        cleared = Interface(device).clear()
    typer.echo(
        f"{device} is clear" if cleared else f"{device} has no shaping of firstk's; left as it is", err=True
    )
