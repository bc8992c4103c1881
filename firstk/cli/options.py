"""Arguments and options that several commands share, spelt and explained once.

Each admits None, for "not given". Use them as `size: SizeOption = None`, `intra: IntraOption = False`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

if TYPE_CHECKING:
    from frame_codecs.interface import Codec

_CODEC_PANEL = "Codec options"


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    @classmethod
    def parse(cls, text: str) -> "Size":
        """Read WxH, or raise a ValueError whose message is written for users."""
        from frame_codecs.picture import parse_size

        return cls(*parse_size(text))


def _size(given: str | Size) -> Size:
    try:
        return Size.parse(str(given))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def size_option(help_text: str) -> object:
    return typer.Option("--size", parser=_size, metavar="WxH", help=help_text)


SOURCE_HELP = (
    "A video, a picture, a folder of pictures, a camera (/dev/video0, rtsp://..., http://...) "
    "or 'scene', a generated one."
)

SourceArgument = Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP, show_default=False)]
SizeOption = Annotated[Size | None, size_option("Scale to this size. Default: the source's.")]
FpsOption = Annotated[
    float | None,
    typer.Option("--fps", metavar="N", help="At most this many frames a second. Default: the source's."),
]
VerifyCameraOption = Annotated[
    bool | None,
    typer.Option("--verify-camera", help="Check the certificate of an https:// or rtsps:// camera."),
]
FkArgument = Annotated[Path, typer.Argument(metavar="IN.fk", help="The file to read.", show_default=False)]
ChannelsOption = Annotated[
    int | None,
    typer.Option("--channels", metavar="K", help="Only the first K channels of each frame. Default: all."),
]
TokenFileOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Read the token from this file.", rich_help_panel="Access"),
]
LogFormatOption = Annotated[
    str | None, typer.Option(metavar="text|json", help="json logs one object a line. Default: text.")
]
ICE_SERVER_HELP = "stun:HOST:PORT or turn:USER:PASSWORD@HOST:PORT. Repeatable. Default: none."
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]

CodecOption = Annotated[
    str | None,
    typer.Option(
        "--codec",
        metavar="NAME",
        help="progressive (the default), vcm, fcm, nqe, nqe-class or mjpeg.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
IntraOption = Annotated[
    bool | None,
    typer.Option("--intra", help="Code every frame alone, with no prediction.", rich_help_panel=_CODEC_PANEL),
]
ModelOption = Annotated[
    Path | None,
    typer.Option(
        "--model",
        metavar="BUNDLE",
        help="A model from `firstk train` or `firstk split`; or, for vcm, any detector.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
PresetOption = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME|FILE",
        help="What an ONNX detector takes and gives: yolox, yunet or a TOML file.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
InnerOption = Annotated[
    str | None,
    typer.Option(
        "--inner",
        metavar="NAME",
        help="The codec inside vcm (h265, h264, progressive) or fcm (range, h265, h264). Default: the first.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
WithoutOption = Annotated[
    list[str] | None,
    typer.Option(
        "--without",
        metavar="TOOL",
        help="Leave out one of vcm's or fcm's coding tools. Repeatable.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
ToolOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tool",
        metavar="NAME=VALUE",
        help="For vcm: temporal=2|4|8|scene, margin=PERCENT, window=FRAMES, bits=N. Repeatable.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
NoMotionOption = Annotated[
    bool | None,
    typer.Option(
        "--no-motion",
        help="Skip the motion search: less CPU, more bits when the camera moves.",
        rich_help_panel=_CODEC_PANEL,
    ),
]
LeanOption = Annotated[
    bool,
    typer.Option(
        "--lean", help="Predict just as a microcontroller's encoder does.", rich_help_panel=_CODEC_PANEL
    ),
]
ProviderOption = Annotated[
    str | None,
    typer.Option(
        "--provider",
        metavar="NAME",
        help="ONNX Runtime's execution provider. Default: CPUExecutionProvider.",
        rich_help_panel=_CODEC_PANEL,
    ),
]


def chosen_codec(
    name: str | None,
    model: Path | None,
    no_motion: bool | None,
    lean: bool = False,
    *,
    inner: str | None = None,
    without: Sequence[str] | None = None,
    tool: Sequence[str] | None = None,
    preset: str | None = None,
) -> "Codec":
    """Load what the codec options name, or raise a CodecError."""
    from frame_codecs.interface import CodecError, CodecOptions
    from frame_codecs.registry import DEFAULT_CODEC, load_codec

    tools = {}
    for setting in comma_parts(tool):
        key, _, value = (part.strip() for part in setting.partition("="))
        if not value:
            raise CodecError(f"--tool {setting} has no value; write NAME=VALUE, such as temporal=4")
        tools[key] = value
    options = CodecOptions(
        model=model,
        preset=preset,
        motion=not no_motion,
        lean=lean,
        inner=inner and inner.strip().lower(),
        without=frozenset(comma_parts(without)),
        tools=tools,
    )
    return load_codec(name or DEFAULT_CODEC, options)


def servers_bundle(codec: "Codec", model: Path | None) -> Path | None:
    """What the decoding end needs. The --model of a codec with no weights of its own is only a detector."""
    return model if codec.model_id else None


def comma_parts(given: Sequence[str] | None) -> list[str]:
    """A repeatable option may also be given once, with commas."""
    return [part.strip().lower() for each in given or () for part in each.split(",") if part.strip()]
