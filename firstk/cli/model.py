"""`firstk model`: list and fetch the detectors that firstk knows."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firstk.cli.console import one_line_errors
from firstk.cli.options import JsonOption

app = typer.Typer(
    help="List and download detectors. firstk ships none.\n\nExample: firstk model get yolox-nano",
    no_args_is_help=True,
)


@app.command()
def get(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="From `firstk model list`.", show_default=False)
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Put it here. Default: where other commands find it by its name."),
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option(
            metavar="URL", envvar="FIRSTK_MIRROR", help="A folder with copies of the files, to ask instead."
        ),
    ] = None,
) -> None:
    """Download a model, check its SHA-256, and print its path.

    Example: firstk model get yolox-nano
    """
    from firstk.detecting.fetching import FetchError, address_of, fetch, is_sound
    from firstk.files.replacing import OutputError
    from frame_codecs.vision.catalogue import CATALOGUE, kept_file

    with one_line_errors(FetchError, OutputError):
        if (name := name.lower().replace("_", "-")) not in CATALOGUE:
            raise FetchError(f"there is no model named {name!r}; choose from {', '.join(CATALOGUE)}")
        model, path = CATALOGUE[name], out / kept_file(name).name if out else kept_file(name)
        if not is_sound(path, model):
            fetch(model, url := address_of(model, mirror), path)
            typer.echo(f"Fetched {url}, whose licence is {model.licence}.", err=True)
        typer.echo(path)


@app.command("list")
def list_models(as_json: JsonOption = False) -> None:
    """Show the models that can be fetched, and which have been.

    Example: firstk model list --json
    """
    from dataclasses import asdict

    from firstk.detecting.fetching import is_sound
    from frame_codecs.vision.catalogue import CATALOGUE, kept_file

    paths = {
        name: str(kept_file(name)) for name, each in CATALOGUE.items() if is_sound(kept_file(name), each)
    }
    if as_json:
        listed = [{"name": name, **asdict(each), "path": paths.get(name)} for name, each in CATALOGUE.items()]
        typer.echo(json.dumps({"models": listed}))
        return
    for name, each in CATALOGUE.items():
        state = "fetched" if name in paths else "not fetched"
        typer.echo(f"{name:12}{each.size_bytes / 1e6:4.1f} MB  {each.licence:12}{state:13}{each.about}")
