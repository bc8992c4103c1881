"""`firstk token`: make, list and revoke tokens in a server's data folder, or through a cluster's Redis."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstk.cli.console import one_line_errors
from firstk.cli.node import RedisOption
from firstk.cli.options import JsonOption

if TYPE_CHECKING:
    from ingest_server.access.rights import Grant
    from ingest_server.access.tokens import TokenStore

app = typer.Typer(
    help="Make, list and revoke a server's tokens. A running server follows at once.\n\n"
    "Example: firstk token create porch-camera --publish porch",
    no_args_is_help=True,
)

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="Whose token it is.", show_default=False)]
DataOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The server's data folder. Default: firstk-data.")
]
ConfigOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The server's config file, if that names the folder.")
]


@app.command()
def create(
    name: NameArgument,
    publish: Annotated[
        str | None, typer.Option(metavar="STREAM", help="It may send this one stream.")
    ] = None,
    view: Annotated[
        bool, typer.Option("--view", help="It may see all streams, recordings and metrics.")
    ] = False,
    admin: Annotated[bool, typer.Option("--admin", help="It may do everything.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write it to this new file, with mode 600. If it is there already, do nothing.",
        ),
    ] = None,
    data: DataOption = None,
    config: ConfigOption = None,
    redis: RedisOption = None,
) -> None:
    """Make a token and print it. Only its hash is kept, so it cannot be shown again.

    Example: firstk token create porch-camera --publish porch
    """
    from firstk.cli.configuration import ConfigError
    from ingest_server.access.rights import Grant, Right
    from ingest_server.access.tokens import create_token

    with _store(data, config, redis) as store:
        if (publish is not None) + view + admin != 1:
            raise ConfigError("a token has one right; give --publish STREAM, --view or --admin")
        grant = Grant(Right.ADMIN if admin else Right.VIEW if view else Right.PUBLISH, publish)
        if out:
            _create_in_file(store, name, grant, out)
        else:
            typer.echo(create_token(store, name, grant)[1])


@app.command("list")
def list_(
    data: DataOption = None,
    config: ConfigOption = None,
    redis: RedisOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show each token's name and right.

    Example: firstk token list --data /var/lib/firstk
    """
    from ingest_server.access.tokens import list_tokens

    with _store(data, config, redis) as store:
        tokens = list_tokens(store)
    if as_json:
        typer.echo(json.dumps({"tokens": [token.describe() for token in tokens]}))
    elif not tokens:
        typer.echo("There are no tokens. Check --data, or make one with `firstk token create`.", err=True)
    else:
        width = max(len(token.name) for token in tokens)
        for token in tokens:
            typer.echo(f"{token.name:{width}}  made {token.created[:10]}  may {token.grant}")


@app.command()
def revoke(
    name: NameArgument, data: DataOption = None, config: ConfigOption = None, redis: RedisOption = None
) -> None:
    """Revoke a token, and end the streams, views and sign-ins that it has open.

    Example: firstk token revoke porch-camera
    """
    from ingest_server.access.tokens import revoke_token

    with _store(data, config, redis) as store:
        revoke_token(store, name)


@contextmanager
def _store(data: Path | None, config: Path | None, redis: str | None) -> Iterator["TokenStore"]:
    from firstk.cli.configuration import ConfigError, load_settings
    from ingest_server.access.folder import TokenFolder
    from ingest_server.cluster.shared_tokens import SharedTokens
    from ingest_server.errors import ServerError
    from ingest_server.settings import ServerSettings
    from protocol.errors import RefusedError

    with one_line_errors(ConfigError, RefusedError, ServerError):
        settings = load_settings(ServerSettings, config, data=data, redis=redis)
        # --data beats a Redis that is only in a variable or a file, for when that is down.
        if settings.redis and (redis or not data):
            yield SharedTokens(settings.redis.get_secret_value())
        else:
            yield TokenFolder(settings.data)


def _create_in_file(store: "TokenStore", name: str, grant: "Grant", out: Path) -> None:
    """A first-start script can run this at every start."""
    from firstk.cli.configuration import ConfigError, read_token_file
    from ingest_server.access.callers import Callers
    from ingest_server.access.tokens import create_token, revoke_token

    if out.exists():
        holder = Callers(store, None).by_secret(read_token_file(out))
        if holder and (holder.name, holder.grant) == (name, grant):
            return
        raise ConfigError(
            f"{out} holds a revoked token, or something else; delete it, or choose another --out"
        )
    _, secret = create_token(store, name, grant)
    try:
        out.touch(mode=0o600, exist_ok=False)
        out.write_text(f"{secret}\n")
    except OSError as error:
        revoke_token(store, name)
        with suppress(OSError):
            out.unlink()
        raise ConfigError(f"cannot write {out}: {error.strerror}; choose another --out") from None
