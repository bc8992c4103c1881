"""The `firstk` command. Each subcommand is a module here, and imports its heavy parts only when it runs."""

import typer

from firstk.cli import link, model, node, token
from firstk.cli.bench import bench
from firstk.cli.classify import classify
from firstk.cli.decode import decode
from firstk.cli.demo import demo
from firstk.cli.detect import detect
from firstk.cli.encode import encode
from firstk.cli.export import export
from firstk.cli.info import info
from firstk.cli.process import tune_process
from firstk.cli.replay import replay
from firstk.cli.send import send
from firstk.cli.serve import serve
from firstk.cli.split import split
from firstk.cli.train import train

app = typer.Typer(
    help="Live camera video for links too poor for ordinary codecs.\n\nExample: firstk demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    demo,
    serve,
    send,
    replay,
    encode,
    decode,
    info,
    detect,
    classify,
    bench,
    split,
    train,
    export,
):
    app.command()(command)
app.add_typer(link.app, name="link")
app.add_typer(model.app, name="model")
app.add_typer(node.app, name="node")
app.add_typer(token.app, name="token")


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    tune_process()
    app()
