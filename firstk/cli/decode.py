"""`firstk decode`."""

from typing import Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors, start_logging
from firstk.cli.progress import counted


def decode(
    file: options.FkArgument,
    out: Annotated[
        str, typer.Argument(metavar="OUT", help="FOLDER/, or a .png, .y4m or .mp4 file.", show_default=False)
    ],
    channels: options.ChannelsOption = None,
    model: options.ModelOption = None,
    provider: options.ProviderOption = None,
) -> None:
    """Turn a .fk file into pictures or a video.

    Example: firstk decode clip.fk clip.mp4 --channels 4
    """
    from firstk.files.decoding import codec_of, decode_frames, fault_of, open_fk
    from firstk.files.outputs import VideoMode, output_named
    from firstk.files.replacing import OutputError, refuse_overwriting
    from firstk.files.summary import largest_size, mean_fps
    from frame_codecs.interface import CodecError
    from protocol.fk_file import FkError

    start_logging()
    with one_line_errors(CodecError, FkError, OutputError), open_fk(file) as reader:
        output, fault = output_named(out), fault_of(reader)
        refuse_overwriting(file, output.path)
        if fault and output.is_taken:
            raise FkError(f"{fault}, so {out} was left as it is; give a new name to salvage those frames")
        decoded = decode_frames(reader, codec_of(reader, model, provider), channels)
        with counted(decoded, "Decoding", len(reader.frames)) as frames:
            output.write(frames, output.path, VideoMode(largest_size(reader), mean_fps(reader)))
        if fault:
            raise FkError(f"{fault}; what comes before is in {out}, and for the rest copy it again")
        if output.path.is_file() and output.path.suffix.lower() == ".png" and len(reader.frames) > 1:
            typer.echo(f"{out} is the first of {len(reader.frames)} frames; give FOLDER/ for all", err=True)
