"""`firstk demo`."""

from pathlib import Path
from typing import Annotated

import typer

from firstk.cli import link_options, options
from firstk.cli.console import one_line_errors, start_logging

# Lighter than the scene's own, as one machine runs both ends and a browser.
SCENE_SIZE, SCENE_FPS = options.Size(480, 270), 15.0


def demo(
    source: Annotated[str, typer.Argument(metavar="[SOURCE]", help=options.SOURCE_HELP)] = "scene",
    link: Annotated[
        str | None,
        typer.Option(
            "--link",
            metavar="LINK",
            help=f"{link_options.LINK_HELP} Default: one whose rate falls and rises.",
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The page's port; 0 takes a free one.")
    ] = 8080,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
    size: options.SizeOption = None,
    fps: options.FpsOption = None,
    verify_camera: options.VerifyCameraOption = False,
    detect: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="MODEL",
            help="Draw what this ONNX file, bundle or name finds. Repeatable. Default: vcm's or fcm's model.",
        ),
    ] = None,
    rate_unit: link_options.RateUnitOption = None,
    time_unit: link_options.TimeUnitOption = None,
    column: link_options.ColumnOption = None,
    rtt: link_options.RoundTripOption = None,
    codec: options.CodecOption = None,
    intra: options.IntraOption = None,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    inner: options.InnerOption = None,
    without: options.WithoutOption = None,
    tool: options.ToolOption = None,
    no_motion: options.NoMotionOption = None,
) -> None:
    """Stream over an emulated link to your browser, and change the link as you watch.

    Example: firstk demo video.mp4 --link 3g
    """
    from edge_sender.errors import SendError
    from edge_sender.sources import SCENE, SourceError, open_source
    from firstk.cli.stopping import run_until_stopped
    from firstk.demo.running import run_demo
    from firstk.demo.steering import default_link
    from frame_codecs.interface import CodecError
    from ingest_server.errors import ServerError
    from ingest_server.models.attachment import Attachment
    from ingest_server.settings import ServerSettings
    from netem_profiles.link import LinkError

    start_logging()
    if source == SCENE:
        size, fps = size or SCENE_SIZE, SCENE_FPS if fps is None else fps
    with one_line_errors(CodecError, LinkError, SendError, ServerError, SourceError):
        if not link and (rate_unit or time_unit or column or rtt is not None):
            raise LinkError("--rate-unit, --time-unit, --column and --rtt are about a --link; give one")
        opened = open_source(source, size, fps, verify_camera=bool(verify_camera))
        emulated = (
            link_options.chosen_link(link, rate_unit, time_unit, column, rtt) if link else default_link()
        )
        link_options.print_notes(emulated)
        chosen = options.chosen_codec(
            codec, model, no_motion, inner=inner, without=without, tool=tool, preset=preset
        )
        bundle = options.servers_bundle(chosen, model)
        detectors = detect or ([model] if model and not bundle else [])
        attached = tuple(Attachment(model=each, preset=preset) for each in detectors)
        running = run_demo(
            opened,
            emulated,
            chosen,
            ServerSettings(port=port, model=(bundle,) if bundle else (), detect=attached),
            intra=bool(intra),
            duration_s=duration,
            on_ready=lambda url: typer.echo(f"Open {url}/ in a browser. Ctrl-C stops the demo."),
        )
        run_until_stopped(running)
