"""`firstk link`: list links, look at one, and play one on a real interface."""

import json
import math
from typing import Annotated, Literal

import typer

from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.link_options import (
    LINK_HELP,
    ColumnOption,
    RateUnitOption,
    RoundTripOption,
    TimeUnitOption,
    checked_duration,
    chosen_link,
    print_notes,
)
from firstk.cli.options import JsonOption

app = typer.Typer(
    help="Links to test on: profiles, traces and tc scripts.\n\nExample: firstk link show 3g",
    no_args_is_help=True,
)


LinkArgument = Annotated[str, typer.Argument(metavar="LINK", help=LINK_HELP, show_default=False)]
DeviceOption = Annotated[str, typer.Option("--dev", metavar="DEV", help="The interface, such as eth0.")]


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
    from netem_profiles.describe import figures, link_in_words
    from netem_profiles.link import LinkError

    with one_line_errors(LinkError):
        link = chosen_link(name, rate_unit, time_unit, column, rtt)
    typer.echo(json.dumps(figures(link), indent=2) if as_json else link_in_words(link))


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
