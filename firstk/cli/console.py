"""What a command says to a person: errors, logs and progress, all on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import typer


@contextmanager
def one_line_errors(*kinds: type[Exception]) -> Iterator[None]:
    """End the command with one line and exit code 1, for errors whose messages are written for users."""
    try:
        yield
    except kinds as error:
        typer.echo(f"firstk: {error}", err=True)
        raise typer.Exit(1) from None


def start_logging() -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    for library in ("aioice", "aiortc", "aiohttp.access"):
        logging.getLogger(library).setLevel(logging.WARNING)
