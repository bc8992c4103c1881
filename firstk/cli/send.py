"""`firstk send`: stream a source to a server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging

if TYPE_CHECKING:
    from edge_sender.settings import SendSettings

_LINK, _TRIGGER = "Link options", "Sending only what matters"
_SOURCE_HELP = f"{options.SOURCE_HELP} Or a microcontroller, as serial:DEVICE[@BAUD] or tcp:HOST:PORT."


def send(
    source: Annotated[str | None, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)] = None,
    to: Annotated[str | None, typer.Option(metavar="URL", help="The server, as http://HOST:PORT.")] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="The stream's name.")] = None,
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            metavar="TOKEN",
            help="One that may publish. FIRSTK_TOKEN keeps it out of ps.",
            rich_help_panel="Access",
        ),
    ] = None,
    token_file: options.TokenFileOption = None,
    size: options.SizeOption = None,
    fps: options.FpsOption = None,
    loop: Annotated[bool | None, typer.Option("--loop", help="Play a file again when it ends.")] = None,
    verify_camera: options.VerifyCameraOption = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of these options.")] = None,
    log_format: options.LogFormatOption = None,
    codec: options.CodecOption = None,
    intra: options.IntraOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    inner: options.InnerOption = None,
    without: options.WithoutOption = None,
    tool: options.ToolOption = None,
    no_motion: options.NoMotionOption = None,
    only_when: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CLASS", help="Send video only while this is seen. Repeatable.", rich_help_panel=_TRIGGER
        ),
    ] = None,
    classifier: Annotated[
        Path | None,
        typer.Option(
            metavar="BUNDLE", help="What does the seeing. Default: CIFAR-10's.", rich_help_panel=_TRIGGER
        ),
    ] = None,
    min_score: Annotated[
        float | None,
        typer.Option(metavar="0..1", help="How sure it must be. Default: 0.5.", rich_help_panel=_TRIGGER),
    ] = None,
    hold_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Go on this long after. Default: 3.", rich_help_panel=_TRIGGER),
    ] = None,
    prefer: Annotated[
        str | None,
        typer.Option(
            metavar="motion|detail",
            help="What to keep on a very slow link or processor. Default: motion.",
            rich_help_panel=_LINK,
        ),
    ] = None,
    max_kbps: Annotated[
        float | None,
        typer.Option(metavar="N", help="Never send faster, headers included.", rich_help_panel=_LINK),
    ] = None,
    daily_cap_mb: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="Megabytes a day, both ways, spread over the UTC day.", rich_help_panel=_LINK
        ),
    ] = None,
    state_dir: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where the day's count is kept. Default: ~/.local/state/firstk.",
            rich_help_panel=_LINK,
        ),
    ] = None,
    ice_server: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help=options.ICE_SERVER_HELP, rich_help_panel=_LINK),
    ] = None,
) -> None:
    """Stream a camera or a file to a server, as sharp as the link allows and never late.

    Each option is also a variable, such as FIRSTK_MAX_KBPS, and a config key, such as max_kbps.

    Example: firstk send /dev/video0 --to http://192.168.1.10:8080 --name gate --size 640x480
    """
    given: dict[str, Any] = locals() | {
        "size": size and str(size),
        "ice_server": ice_server or None,
        "only_when": only_when or None,
        "without": without or None,
        "tool": tool or None,
    }
    from edge_sender.errors import SendError
    from edge_sender.settings import SendSettings
    from edge_sender.sources import SourceError
    from firstk.cli.configuration import ConfigError, load_settings
    from firstk.cli.stopping import run_until_stopped
    from frame_codecs.interface import CodecError

    with one_line_errors(ConfigError, SourceError, CodecError, SendError):
        settings = load_settings(SendSettings, **given)
        start_logging(as_json=settings.log_format == "json")
        run_until_stopped(_send(settings))


async def _send(settings: "SendSettings") -> None:
    import time
    from contextlib import ExitStack, closing

    from edge_sender.daily_cap import DailyCap
    from edge_sender.sources import BOARD_PREFIXES, open_source
    from edge_sender.streaming import Stream, live_frames
    from firstk.cli.configuration import ConfigError

    if settings.source is None:
        raise ConfigError("SOURCE is missing; name a camera, a file or 'scene', or set FIRSTK_SOURCE")
    try:
        size = options.Size.parse(settings.size) if settings.size else None
    except ValueError as error:
        raise ConfigError(f"the size is wrong: {error}") from None
    is_board = settings.source.startswith(BOARD_PREFIXES)
    source = None
    if not is_board:
        source = open_source(settings.source, size, settings.fps, verify_camera=settings.verify_camera)
    codec = options.chosen_codec(
        settings.codec,
        settings.model,
        settings.no_motion,
        inner=settings.inner,
        without=settings.without,
        tool=settings.tool,
        preset=settings.preset,
    )
    trigger = None
    if settings.only_when:
        if is_board:
            raise ConfigError("a board sends no pictures to classify; leave out --only-when")
        from edge_sender.trigger import Trigger
        from frame_codecs.nqe.classifier import Classifier

        trigger = Trigger(
            Classifier(settings.classifier), settings.only_when, settings.min_score, settings.hold_s
        )

    with ExitStack() as stack:
        cap = None
        if settings.daily_cap_mb:
            count_file = settings.state_dir.expanduser() / f"usage-{settings.name}.json"
            cap = stack.enter_context(
                closing(DailyCap(int(settings.daily_cap_mb * 1e6), count_file, time.time()))
            )
        stream = Stream(codec, settings.stream_options(), source=source, cap=cap)
        if source:
            frames = live_frames(source, loop=settings.loop)
            await stream.send(trigger.passing(frames) if trigger else frames)
        else:
            from edge_sender.sources.board import Board

            await stream.forward(Board(settings.source, codec, size, settings.fps))
