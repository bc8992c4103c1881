"""`firstk split`."""

import json
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging

if TYPE_CHECKING:
    from codec_lab.fcm.cuts import Cut
    from frame_codecs.picture import Picture

_log = logging.getLogger(__name__)


def split(
    models: Annotated[
        list[Path],
        typer.Argument(
            metavar="MODEL.onnx...",
            help="A file, or a name from `firstk model get`. Several must share their first half.",
            show_default=False,
        ),
    ],
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="What it takes and gives: yolox, yunet or a TOML file."),
    ] = None,
    calibrate: Annotated[
        str | None,
        typer.Option(metavar="FOLDER", help="Unlabelled pictures, or a video, that show what it looks for."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="BUNDLE", help="The folder to write. Without it, only list the cuts."),
    ] = None,
    cut: Annotated[
        str | None,
        typer.Option(metavar="N|NAMES", help="A cut's number, or its tensors. Default: the one marked *."),
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Spend bits on this label only. Repeatable.")
    ] = None,
    minutes: Annotated[float, typer.Option(min=0.01, help="The most time to spend on fitting.")] = 10,
    as_json: options.JsonOption = False,
) -> None:
    """List where a model can be cut, or split it between camera and server for --codec fcm.

    Example: firstk split yolox_nano.onnx --preset yolox --calibrate photos/ --out yolox-split
    """
    from codec_lab.bundles import write_files
    from codec_lab.fcm.splitting import Splitting, Whole
    from edge_sender.sources import SourceError
    from firstk.files.replacing import OutputError, filling_folder
    from frame_codecs.interface import CodecError
    from frame_codecs.vision.catalogue import model_path
    from frame_codecs.vision.model import finding_only, open_models

    start_logging()
    with one_line_errors(SourceError, CodecError, OutputError):
        paths = list(map(model_path, models))
        if folders := [path for path in paths if path.is_dir()]:
            raise CodecError(f"{folders[0]} is a folder; give an ONNX file")
        if (out is None) != (calibrate is None):
            raise CodecError(
                "to split, give both --calibrate FOLDER and --out BUNDLE; to list the cuts, neither"
            )
        if out is None or calibrate is None:
            whole = Whole(paths[0], _input_shape(paths[0], preset))
            _print_cuts(whole.cuts, whole.cut(cut), as_json)
            return
        # Files made with a bundle open only with that very bundle, so one is never replaced.
        if out.exists() and (out.is_file() or any(out.iterdir())):
            raise OutputError(f"{out} is already there; give --out a new name")
        opened = finding_only([model for path in paths for model in open_models(path, preset)], label or ())
        if len(opened) < len(paths):
            raise CodecError("one of the models has none of these labels; give --label one of its own too")
        splitting = Splitting(paths, opened, cut)
        _print_cuts(splitting.cuts, splitting.cut, as_json)
        with filling_folder(out) as staging:
            write_files(staging, splitting.files(_pictures(calibrate), 60 * minutes))
        _log.info("wrote %s; give both ends --model %s, and the camera --codec fcm", out, out)


def _input_shape(path: Path, preset: str | None) -> Sequence[int]:
    """Only a model that leaves its size open needs a description to have its cuts listed."""
    from frame_codecs.graph import Graph
    from frame_codecs.vision.model import open_models

    shapes = [port.shape for port in Graph(path).inputs.values()]
    if len(shapes) == 1 and all(shapes[0][1:]):
        return [side or 1 for side in shapes[0]]
    return open_models(path, preset)[0].description.input.shape


def _pictures(spec: str) -> Iterator["Picture"]:
    from codec_lab.fcm.calibration import MOST_PICTURES
    from edge_sender.sources import open_source

    source = open_source(spec)
    if source.frame_count and source.frame_count > MOST_PICTURES:
        source = open_source(spec, None, source.fps * MOST_PICTURES / source.frame_count)
    return (frame.picture for frame in source.frames())


def _print_cuts(cuts: Sequence["Cut"], chosen: "Cut", as_json: bool) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    numbered = [*enumerate(cuts, 1), *([] if chosen in cuts else [(None, chosen)])]
    if as_json:
        facts = [
            {"number": number, "chosen": cut == chosen, "values": cut.values, **vars(cut)}
            for number, cut in numbered
        ]
        typer.echo(json.dumps({"cuts": facts}))
        return
    figures = (Column(name, justify="right") for name in ("Cut", "Camera's share", "Values"))
    table = Table(*figures, "Channels × height × width", "Tensors", box=None)
    for number, cut in numbered:
        shapes = " ".join("×".join(map(str, shape)) for shape in cut.shapes)
        name = f"{'* ' * (cut == chosen)}{number or ''}"
        table.add_row(name, f"{cut.edge_share:.0%}", f"{cut.values:,}", shapes, ",".join(cut.tensors))
    Console(markup=False).print(table)
