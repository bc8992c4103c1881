"""`firstk info`."""

import json
from dataclasses import asdict

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors


def info(file: options.FkArgument, as_json: options.JsonOption = False) -> None:
    """Check a .fk file and say what it holds. The exit code is 1 unless it is whole.

    Example: firstk info clip.fk --json
    """
    from firstk.files.decoding import fault_of, open_fk
    from firstk.files.summary import summarise
    from protocol.fk_file import FkError

    with one_line_errors(FkError), open_fk(file) as reader:
        facts = asdict(summarise(reader))
        lines = (f"{name:<17}{value}" for name, value in facts.items())
        typer.echo(json.dumps(facts) if as_json else "\n".join(lines))
        if fault := fault_of(reader):
            raise FkError(f"{fault}; copy it again, or salvage those with `firstk decode`")
