"""The `firstk` command. Each subcommand is a module here, and imports its heavy parts only when it runs."""

import typer

app = typer.Typer(
    help="Live camera video for links too poor for ordinary codecs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    app()
