"""`firstk encode`."""

from pathlib import Path
from typing import Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.progress import counted


def encode(
    source: options.SourceArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.fk", help="The file to write.", show_default=False)],
    size: options.SizeOption = None,
    quality: Annotated[
        float | None,
        typer.Option(metavar="0..100", help="From the coarsest to the best. Default: 50; vcm 60, nqe 100."),
    ] = None,
    channels: options.ChannelsOption = None,
    fps: options.FpsOption = None,
    verify_camera: options.VerifyCameraOption = False,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop after this much. A camera also stops at Ctrl-C."),
    ] = None,
    codec: options.CodecOption = None,
    intra: options.IntraOption = False,
    model: options.ModelOption = None,
    preset: options.PresetOption = None,
    inner: options.InnerOption = None,
    without: options.WithoutOption = None,
    tool: options.ToolOption = None,
    no_motion: options.NoMotionOption = False,
    lean: options.LeanOption = False,
) -> None:
    """Code a video, pictures or a camera into a .fk file.

    Example: firstk encode clip.mp4 clip.fk --size 640x360 --quality 60
    """
    from edge_sender.sources import SourceError, open_source
    from firstk.files.decoding import open_fk
    from firstk.files.encoding import encode_frames
    from firstk.files.recording import Recording
    from firstk.files.replacing import OutputError, refuse_overwriting, replacing_file
    from firstk.files.summary import summarise
    from frame_codecs.interface import CodecError
    from protocol.fk_file import FkError

    start_logging()
    with one_line_errors(SourceError, CodecError, FkError, OutputError):
        refuse_overwriting(Path(source), out)
        if out.suffix.lower() != ".fk" and out.is_file():
            raise OutputError(f"{out} exists and is not a .fk file; give the source first, then OUT.fk")
        opened = open_source(source, size, fps, verify_camera=bool(verify_camera))
        chosen = options.chosen_codec(
            codec, model, no_motion, lean, inner=inner, without=without, tool=tool, preset=preset
        )
        with (
            replacing_file(out) as staged,
            staged.open("wb") as file,
            Recording(opened, duration) as recording,
            counted(recording, "Encoding", recording.frame_count) as frames,
        ):
            encode_frames(frames, file, chosen, quality, channels, bool(intra))
        with open_fk(out) as reader:
            typer.echo(f"{out}: {summarise(reader)}", err=True)
