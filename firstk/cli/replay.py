"""`firstk replay`: stream a source over an emulated link, and say how it went."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

from firstk.cli import link_options, options
from firstk.cli.console import one_line_errors, start_logging

EXIT_ASSERTION_FAILED = 3
EXIT_INTERRUPTED = 130
_SENDER = "Sender options"


def replay(
    source: options.SourceArgument,
    link: Annotated[str, typer.Option("--link", metavar="LINK", help=link_options.LINK_HELP)],
    size: options.SizeOption = None,
    fps: options.FpsOption = None,
    duration: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            callback=link_options.checked_duration,
            help="Source and link repeat as needed. Default: once through the link.",
        ),
    ] = None,
    as_json: options.JsonOption = False,
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Write charts and frames.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Then run gated M-JPEG, fixed-rate M-JPEG and aiortc's H.264.")
    ] = False,
    assertions: Annotated[
        list[str] | None,
        typer.Option("--assert", metavar="TEST", help="Exit with 3 unless it holds: 'delay_p95_ms<=300'."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the link's loss and jitter.")] = 0,
    rebind_at: Annotated[
        list[float] | None, typer.Option(metavar="SECONDS", help="Change the sender's address, as a NAT may.")
    ] = None,
    rate_unit: link_options.RateUnitOption = None,
    time_unit: link_options.TimeUnitOption = None,
    column: link_options.ColumnOption = None,
    rtt: link_options.RoundTripOption = None,
    codec: options.CodecOption = None,
    intra: options.IntraOption = False,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    inner: options.InnerOption = None,
    without: options.WithoutOption = None,
    tool: options.ToolOption = None,
    no_motion: options.NoMotionOption = False,
    prefer: Annotated[
        Literal["motion", "detail"], typer.Option(help="As for `firstk send`.", rich_help_panel=_SENDER)
    ] = "motion",
    max_kbps: Annotated[
        float | None, typer.Option(metavar="N", min=5, help="As for `firstk send`.", rich_help_panel=_SENDER)
    ] = None,
) -> None:
    """Run the real sender and server over an emulated link, and measure delay, link use and quality.

    Example: firstk replay clip.mp4 --link lte-moving --report out.html --assert 'delay_p95_ms<=400'
    """
    import asyncio

    from edge_sender.errors import SendError
    from edge_sender.gating.ladder import Prefer
    from edge_sender.sources import SourceError, open_source
    from firstk.files.replacing import OutputError, refuse_overwriting, replacing_file
    from firstk.replay import html_report, text_report
    from firstk.replay.contenders.gated import Gated
    from firstk.replay.lineup import rivals, run_all
    from firstk.replay.thresholds import parse_thresholds
    from firstk.replay.trial import ReplayError, Trial, default_duration_s
    from frame_codecs.interface import CodecError
    from ingest_server.errors import ServerError
    from netem_profiles.link import LinkError

    start_logging()
    errors = (LinkError, SourceError, CodecError, OutputError, ReplayError, SendError, ServerError)
    with one_line_errors(*errors), ExitStack() as stack:
        thresholds = parse_thresholds(assertions or [])
        chosen = link_options.chosen_link(link, rate_unit, time_unit, column, rtt)
        duration_s = duration or default_duration_s(chosen)
        trial = Trial(open_source(source, size, fps), chosen, duration_s, seed, tuple(rebind_at or ()))
        coder = options.chosen_codec(
            codec, model, no_motion, inner=inner, without=without, tool=tool, preset=preset
        )
        ours = Gated(coder, options.servers_bundle(coder, model), bool(intra), Prefer(prefer), max_kbps)
        if report:
            for given in (source, link):
                refuse_overwriting(Path(given), report)
            # Before the run, so that a bad path does not cost one.
            staged = stack.enter_context(replacing_file(report))
        link_options.print_notes(chosen)

        results = asyncio.run(run_all(trial, [ours, *(rivals(trial, ours) if compare else [])]))
        verdicts = [threshold.judge(results[0].summary) for threshold in thresholds]
        if as_json:
            typer.echo(json.dumps(text_report.as_json(trial, results, verdicts), indent=2))
        else:
            typer.echo(text_report.as_text(trial, results))
        if report:
            staged.write_text(html_report.render(trial, results, verdicts), "utf-8")
    for verdict in verdicts:
        typer.echo(verdict, err=True)
    if any(result.was_interrupted for result in results):
        raise typer.Exit(EXIT_INTERRUPTED)
    if not all(verdict.passed for verdict in verdicts):
        raise typer.Exit(EXIT_ASSERTION_FAILED)
