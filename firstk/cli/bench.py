"""`firstk bench`."""

import json
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.progress import counted

_ACCURACY = "Measuring a model's accuracy"


def bench(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help=f"{options.SOURCE_HELP} Or an earlier result's .json.", show_default=False
        ),
    ],
    size: Annotated[
        options.Size | None,
        options.size_option(
            "Scale to this size. Default: 640 pixels a side at most; for accuracy, the source's."
        ),
    ] = None,
    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="How many to take. Default: 24 pictures or 60 frames; --truth all, --agree 100.",
        ),
    ] = None,
    clip: Annotated[bool, typer.Option("--clip", help="A folder holds the frames of one clip.")] = False,
    against: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Some of jpeg,webp,avif,x264,x265, or none. For accuracy: jpeg, x264, x265, x265-intra, "
            "x265-scaled and so on, or earlier results' .json.",
        ),
    ] = None,
    qualities: Annotated[
        str | None, typer.Option(metavar="10,30,...", help="The points of firstk's curve. Default: 0 to 100.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Draw the curves.")] = None,
    as_json: options.JsonOption = False,
    truth: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A COCO .json for mAP, or a MOT gt.txt for MOTA.", rich_help_panel=_ACCURACY
        ),
    ] = None,
    agree: Annotated[
        bool,
        typer.Option(
            "--agree", help="Take --model's answers on the uncoded source as true.", rich_help_panel=_ACCURACY
        ),
    ] = False,
    channels: Annotated[
        int | None, typer.Option(metavar="K", help="Only each frame's first K.", rich_help_panel=_ACCURACY)
    ] = None,
    codec: options.CodecOption = None,
    intra: options.IntraOption = False,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    inner: options.InnerOption = None,
    without: options.WithoutOption = None,
    tool: options.ToolOption = None,
    no_motion: options.NoMotionOption = False,
    lean: options.LeanOption = False,
) -> None:
    """Measure firstk against stock codecs on your own footage: by picture quality, or by a model's accuracy.

    Example: firstk bench clip.mp4 --size 320x240 --report bench.html

    Example: firstk bench images/ --truth instances.json --model yolox.onnx --preset yolox --codec vcm
    """
    from codec_lab.measures.tasks.task import TaskError
    from edge_sender.sources import SourceError, open_source
    from firstk.bench import measuring
    from firstk.bench.accuracy.exam import set_exam
    from firstk.bench.accuracy.results import Results
    from firstk.bench.accuracy.trials import QUALITIES, Entrant, check_anchor_names
    from firstk.bench.request import Request, is_result
    from firstk.files.encoding import channel_limit
    from firstk.files.replacing import OutputError, refuse_overwriting, replacing_file
    from frame_codecs.interface import CodecError
    from frame_codecs.registry import CODECS_FOR_MACHINES
    from frame_codecs.vision.model import open_models

    start_logging()
    with one_line_errors(SourceError, CodecError, OutputError, TaskError), ExitStack() as outputs:
        request = Request.parse(against, qualities)
        for given in (Path(source), truth, model, *request.earlier):
            if report and given:
                refuse_overwriting(given, report)
        # Claimed first, so that a bad path fails before the long part.
        staged = report and outputs.enter_context(replacing_file(report))
        earlier = {path: Results.read(path) for path in request.earlier}
        load = partial(options.chosen_codec, inner=inner, without=without, tool=tool, preset=preset)
        progress = partial(_counted_until_closed, outputs)

        outcome: measuring.Outcome
        if is_result(source):
            if request.anchor_names or request.qualities:
                raise TaskError(f"{source} holds no frames to code; compare it only with other .json results")
            outcome = measuring.joined(Results.read(Path(source)), earlier)
        elif truth or agree:
            if not model or (truth and agree):
                raise TaskError(
                    "to measure accuracy, give a detector with --model, and --truth or else --agree"
                )
            check_anchor_names(request.anchor_names or [])
            chosen = load(codec, model if codec in CODECS_FOR_MACHINES else None, no_motion, lean)
            channel_limit(chosen, channels)
            name = measuring.curve_name(
                chosen.name, inner=[inner], without=without, tool=tool, channels=[channels]
            )
            entrant = Entrant(
                name, chosen, QUALITIES if request.qualities is None else request.qualities, channels
            )
            opened, judge = open_source(source, size), open_models(model, preset)[0]
            exam = set_exam(opened, judge, truth, frames, clip or not opened.is_stills, bool(intra))
            outcome = measuring.accuracy(exam, entrant, request, earlier, progress)
        elif earlier or channels or request.qualities == []:
            raise TaskError("--channels, --qualities none and earlier results need --truth or --agree")
        else:
            chosen, opened = load(codec, model, no_motion, lean), open_source(source, size)
            is_clip = not intra and (clip or not opened.is_stills)
            outcome = measuring.quality(opened, chosen, request, frames, is_clip, progress)
        if staged:
            staged.write_text(measuring.page(outcome), encoding="utf-8")
    if as_json:
        typer.echo(json.dumps(outcome.as_json()))
    else:
        _print_tables(outcome.description(), outcome.tables())


def _counted_until_closed(stack: ExitStack, work: Sequence[Any]) -> Iterable[Any]:
    return stack.enter_context(counted(work, "Measuring", len(work)))


def _print_tables(title: str, tables: list[tuple[list[str], list[list[str]]]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    typer.echo(title)
    for headings, rows in tables:
        if rows:
            table = Table(
                headings[0], *(Column(name, justify="right") for name in headings[1:]), box=box.SIMPLE_HEAD
            )
            for row in rows:
                table.add_row(*row)
            Console(markup=False).print(table)
    if tables[-1][1]:
        typer.echo("A negative figure means that firstk needs fewer bits.")
