"""`firstk export`: the encoder and a model, as source for a device that has no Python."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from firstk.cli import options
from firstk.cli.console import one_line_errors


class Target(StrEnum):
    C = "c"


def export(
    target: Annotated[Target, typer.Option(help="The language to write.")] = Target.C,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write it.")] = Path("firstk-c"),
    model: options.ModelOption = None,
) -> None:
    """Write the encoder and a model's weights as C, for a microcontroller.

    Example: firstk export --target c --out firmware/firstk
    """
    import shutil

    import mcu
    from codec_lab.progressive.c_weights import weights_in_c
    from firstk.files.replacing import OutputError, filling_folder
    from frame_codecs.interface import CodecError
    from frame_codecs.progressive.bundle import SHIPPED, Model

    with one_line_errors(CodecError, OutputError):
        bundle = Model(model or SHIPPED)
        with filling_folder(out) as staging:
            (staging / "fk_weights.c").write_text(weights_in_c(bundle))
            for source in mcu.FOLDER.glob("*.[ch]"):
                shutil.copyfile(source, staging / source.name)
    typer.echo(
        f"{out}: the encoder in {target.name}, with the model {bundle.id}. "
        "Compile every .c file, and start from firstk_line.h",
        err=True,
    )
