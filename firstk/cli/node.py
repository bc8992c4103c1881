"""`firstk node`: list a cluster's nodes, and drain one for an upgrade."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from firstk.cli.console import one_line_errors
from firstk.cli.options import JsonOption

app = typer.Typer(
    help="List a cluster's nodes, and drain one for an upgrade.\n\n"
    "Example: firstk node list --redis redis://127.0.0.1:6379",
    no_args_is_help=True,
)

RedisOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="Where a cluster's nodes meet: redis://:PASSWORD@HOST:PORT. FIRSTK_REDIS keeps it out of ps.",
        rich_help_panel="Cluster",
        show_default=False,
    ),
]
ConfigOption = Annotated[Path | None, typer.Option(metavar="FILE", help="A node's config file.")]
NodeArgument = Annotated[
    str, typer.Argument(metavar="NODE", help="As `firstk node list` shows it.", show_default=False)
]


@app.command("list")
def list_(redis: RedisOption = None, config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """Show each node's state, and how much it carries.

    Example: firstk node list --redis redis://127.0.0.1:6379
    """
    import asyncio

    from ingest_server.cluster.steering import list_nodes

    with _redis_url(redis, config) as url:
        nodes = asyncio.run(list_nodes(url))
    if as_json:
        typer.echo(json.dumps({"nodes": [node.describe() for node in nodes]}))
    elif not nodes:
        typer.echo("There are no nodes. Check --redis, or start one with `firstk serve --redis`.", err=True)
    else:
        width = max(len(node.address) for node in nodes)
        for node in nodes:
            cameras = f"cameras {node.streams} of {node.max_streams}"
            load = f"{cameras}, live {node.live_streams}, viewers {node.viewers}"
            typer.echo(f"{node.address:{width}}  {node.state:8}  {load if node.serves else ''}".rstrip())


@app.command()
def drain(
    node: NodeArgument,
    wait_s: Annotated[float, typer.Option(metavar="SECONDS", min=0, help="Fail if it takes longer.")] = 120,
    redis: RedisOption = None,
    config: ConfigOption = None,
) -> None:
    """Move a node's cameras to the others, and wait until they are there. It takes none until it restarts.

    Example: firstk node drain 10.0.0.5:8080
    """
    import asyncio

    from ingest_server.cluster import steering

    def tell(count: int) -> None:
        typer.echo(f"cameras still to move: {count}", err=True)

    with _redis_url(redis, config) as url:
        drained = asyncio.run(steering.drain(url, node, wait_s, tell))
    typer.echo(f"{drained.address} is drained, and can be stopped")


@app.command()
def resume(node: NodeArgument, redis: RedisOption = None, config: ConfigOption = None) -> None:
    """Let a drained node take cameras again.

    Example: firstk node resume 10.0.0.5:8080
    """
    import asyncio

    from ingest_server.cluster.steering import set_draining

    with _redis_url(redis, config) as url:
        resumed = asyncio.run(set_draining(url, node, False))
    typer.echo(f"{resumed.address} takes cameras again")


@contextmanager
def _redis_url(redis: str | None, config: Path | None) -> Iterator[str]:
    from firstk.cli.configuration import ConfigError, load_settings
    from ingest_server.errors import ServerError
    from ingest_server.settings import ServerSettings

    with one_line_errors(ConfigError, ServerError):
        if not (url := load_settings(ServerSettings, config, redis=redis).redis):
            raise ConfigError("--redis is missing; give it, or set FIRSTK_REDIS")
        yield url.get_secret_value()
