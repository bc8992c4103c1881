"""`firstk detect`."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging

if TYPE_CHECKING:
    from fractions import Fraction

    from firstk.detecting.reports import Report
    from firstk.files.outputs import Output


def detect(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE_OR_FK", help=f"{options.SOURCE_HELP} Or a .fk file.", show_default=False
        ),
    ],
    model: Annotated[
        Path,
        typer.Option(
            metavar="BUNDLE|FILE|NAME",
            help="From `firstk split`, an ONNX file, or a name from `firstk model list`.",
            show_default=False,
        ),
    ],
    preset: options.PresetOption = None,
    min_score: Annotated[
        float | None, typer.Option(metavar="S", help="Leave out what scores less, from 0 to 1. Default: 0.3.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Find only this. Repeatable. Default: all.")
    ] = None,
    fps: options.FpsOption = None,
    channels: options.ChannelsOption = None,
    out: Annotated[
        str | None,
        typer.Option(
            "--out", metavar="OUT", help="Also draw the boxes, into FOLDER/, or a .png, .y4m or .mp4 file."
        ),
    ] = None,
    codec_model: Annotated[
        Path | None,
        typer.Option(metavar="BUNDLE", help="From `firstk train`, if a .fk file was coded with one."),
    ] = None,
    provider: options.ProviderOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find and track objects in a source or a .fk file, and print a line for each frame.

    Example: firstk detect clip.mp4 --model yolox-nano --label person --json
    """
    from edge_sender.sources import SourceError
    from firstk.detecting.footage import fk_footage, source_footage
    from firstk.detecting.reports import reports
    from firstk.files.outputs import output_named
    from firstk.files.replacing import OutputError, refuse_overwriting
    from frame_codecs.interface import CodecError, CodecOptions
    from frame_codecs.registry import codec_of_bundle
    from frame_codecs.vision.detections import USUAL_MIN_SCORE
    from frame_codecs.vision.model import finding_only, open_models
    from protocol.fk_file import FkError

    start_logging()
    with one_line_errors(SourceError, CodecError, FkError, OutputError):
        is_fk = source.lower().endswith(".fk") and "://" not in source
        min_score = USUAL_MIN_SCORE if min_score is None else min_score
        if not 0 <= min_score <= 1:
            raise CodecError(f"no score is {min_score:g}; give --min-score one from 0 to 1")
        if (fps if is_fk else channels) is not None:
            raise SourceError("--channels is only for a .fk file, and --fps only for other sources")
        if output := None if out is None else output_named(out):
            refuse_overwriting(Path(source), output.path)
        running = CodecOptions(provider=provider or CodecOptions.provider)
        models = finding_only(open_models(model, preset, running), label or ())
        bundles = [each for each in (model if codec_of_bundle(model, "") else None, codec_model) if each]
        with (
            fk_footage(Path(source), bundles, channels, running)
            if is_fk
            else source_footage(source, fps, is_kept=bool(output)) as footage
        ):
            if footage.fault and output and output.is_taken:
                raise FkError(f"{footage.fault}, so {out} was left as it is; give --out a new name")
            _print_and_draw(reports(footage, models, min_score), as_json, output, footage.fps)
            if footage.fault:
                raise FkError(f"{footage.fault}; for the rest, copy it again")


def _print_and_draw(
    reports: Iterable["Report"], as_json: bool, output: "Output | None", fps: "Fraction"
) -> None:
    from firstk.files.outputs import VideoMode

    def printed() -> Iterator["Report"]:
        for report in reports:
            typer.echo(json.dumps(report.to_json()) if as_json else report)
            yield report

    remaining = printed()
    if output and (first := next(remaining, None)):
        frames = (report.drawn() for report in chain([first], remaining))
        output.write(frames, output.path, VideoMode(first.frame.picture.size, fps))
    # A .png takes only the first frame.
    for _ in remaining:
        pass
