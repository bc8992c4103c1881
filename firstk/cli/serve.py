"""`firstk serve`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.node import RedisOption
from firstk.cli.options import ICE_SERVER_HELP, LogFormatOption, ProviderOption, TokenFileOption
from firstk.cli.process import allow_many_open_files, keep_collecting_garbage

if TYPE_CHECKING:
    from ingest_server.settings import ServerSettings

log = logging.getLogger(__name__)


def _option(metavar: str, about: str, panel: str | None = None) -> object:
    return typer.Option(metavar=metavar, help=about, rich_help_panel=panel, show_default=False)


def serve(
    host: Annotated[str | None, _option("ADDRESS", "Where to listen. Default: 127.0.0.1.")] = None,
    port: Annotated[int | None, _option("N", "The HTTP port; 0 takes a free one. Default: 8080.")] = None,
    data: Annotated[
        Path | None, _option("DIR", "Where the server keeps files. Default: firstk-data.")
    ] = None,
    config: Annotated[Path | None, _option("FILE", "A TOML file of these options.")] = None,
    log_format: LogFormatOption = None,
    forget_after_s: Annotated[
        float | None, _option("SECONDS", "How long an offline stream stays listed. Default: a day.")
    ] = None,
    token: Annotated[
        str | None,
        _option("TEXT", "A token that may do everything. FIRSTK_TOKEN keeps it out of ps.", "Access"),
    ] = None,
    token_file: TokenFileOption = None,
    allow_host: Annotated[
        list[str] | None, _option("NAME", "A proxy's name for a loopback server. Repeatable.", "Access")
    ] = None,
    trusted_proxy: Annotated[
        list[str] | None,
        _option(
            "NETWORK", "A reverse proxy's address, such as 127.0.0.1 or 10.0.0.0/8. Repeatable.", "Access"
        ),
    ] = None,
    udp_ports: Annotated[
        str | None, _option("FIRST-LAST", "Ports for media, one a sender. Default: any.", "Media")
    ] = None,
    udp_address: Annotated[
        str | None, _option("ADDRESS", "Where those ports listen. Default: where the sender called.", "Media")
    ] = None,
    public_address: Annotated[
        str | None, _option("ADDRESS", "Where senders reach those ports, if behind a NAT.", "Media")
    ] = None,
    ice_server: Annotated[list[str] | None, _option("URL", ICE_SERVER_HELP, "Media")] = None,
    max_streams: Annotated[int | None, _option("N", "Streams at once. Default: 256.", "Limits")] = None,
    max_viewers: Annotated[
        int | None, _option("N", "Open live views in all. Default: 512.", "Limits")
    ] = None,
    max_size: Annotated[
        str | None, _option("WxH", "The largest picture. Default: 4096x2160.", "Limits")
    ] = None,
    max_message_rate: Annotated[
        int | None, _option("N", "Messages a second from one peer. Default: 2000.", "Limits")
    ] = None,
    max_half_open: Annotated[
        int | None, _option("N", "Senders that are still connecting. Default: 128.", "Limits")
    ] = None,
    record: Annotated[
        bool | None,
        typer.Option(
            help="Record every stream. Default: off.", rich_help_panel="Recording", show_default=False
        ),
    ] = None,
    record_dir: Annotated[
        Path | None, _option("DIR", "Where to. Default: recordings in the data folder.", "Recording")
    ] = None,
    record_keep_days: Annotated[
        float | None, _option("DAYS", "Delete what is older. Default: 7.", "Recording")
    ] = None,
    record_keep_gb: Annotated[
        float | None, _option("GB", "Delete the oldest above this total. Default: 10.", "Recording")
    ] = None,
    record_segment_s: Annotated[
        float | None, _option("SECONDS", "The usual length of a file. Default: 60.", "Recording")
    ] = None,
    detect: Annotated[
        list[str] | None,
        _option("MODEL", "Run this on every stream: an ONNX file, a bundle or a name. Repeatable.", "Models"),
    ] = None,
    mqtt: Annotated[
        str | None, _option("URL", "Publish detections to mqtt://USER:PASSWORD@HOST:PORT/TOPIC.", "Models")
    ] = None,
    webhook: Annotated[str | None, _option("URL", "Post detections to this address.", "Models")] = None,
    webhook_secret: Annotated[
        str | None, _option("whsec_...", "Signs them. FIRSTK_WEBHOOK_SECRET keeps it out of ps.", "Models")
    ] = None,
    webhook_when: Annotated[
        str | None, _option("change|always", "Default: change, when a track begins or ends.", "Models")
    ] = None,
    redis: RedisOption = None,
    node_address: Annotated[
        str | None,
        _option("HOST:PORT", "Where other nodes reach this one. Default: on the way to Redis.", "Cluster"),
    ] = None,
    model: Annotated[
        list[Path] | None, _option("BUNDLE", "A model that senders may use too. Repeatable.", "Codec options")
    ] = None,
    provider: ProviderOption = None,
    decode_threads: Annotated[
        int | None, _option("N", "Threads that render each picture. Default: 1.", "Codec options")
    ] = None,
) -> None:
    """Receive streams, and show them in a browser.

    Every option is also a variable (FIRSTK_PORT) and a key of the config file (port).

    Example: firstk serve --host 0.0.0.0 --udp-ports 20000-20099
    """
    options = dict(locals())
    from firstk.cli.configuration import ConfigError, load_settings
    from firstk.cli.stopping import run_until_stopped
    from ingest_server.errors import ServerError
    from ingest_server.settings import ServerSettings

    with one_line_errors(ConfigError, ServerError):
        settings = load_settings(ServerSettings, **options)
        start_logging(as_json=settings.log_format == "json")
        allow_many_open_files()
        run_until_stopped(_serve(settings))
    log.info("stopped")


async def _serve(settings: "ServerSettings") -> None:
    from ingest_server.access.folder import TokenFolder
    from ingest_server.server import Server

    async with Server(settings, tokens=TokenFolder(settings.data)) as server:
        log.info("serving at %s", server.url)
        await keep_collecting_garbage()
