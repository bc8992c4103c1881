"""Arrays into .fk files, and back."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from edge_sender import sources
from edge_sender.sources.capture import DEFAULT_FPS
from firstk.api.codecs import AnyPath, chosen_codec
from firstk.api.errors import Error, as_error
from firstk.api.frame import Array, Frame, check_array, check_fps
from firstk.files.decoding import codec_of, decode_frames, fault_of, open_fk
from firstk.files.encoding import encode_frames
from firstk.files.replacing import OutputError, replacing_file
from firstk.files.summary import Summary, summarise
from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.registry import DEFAULT_CODEC
from protocol.fk_file import FkError


def encode(
    frames: Iterable[Array | Frame],
    path: AnyPath,
    *,
    fps: float = DEFAULT_FPS,
    quality: float | None = None,
    channels: int | None = None,
    intra: bool = False,
    codec: str = DEFAULT_CODEC,
    model: AnyPath | None = None,
    preset: AnyPath | None = None,
    inner: str | None = None,
    without: Iterable[str] = (),
    tools: Mapping[str, object] | None = None,
    motion: bool = True,
    lean: bool = False,
) -> Summary:
    """Write a .fk file, whole or not at all. A bare BGR array comes 1 / `fps` after the frame before."""
    check_fps(fps)
    chosen = chosen_codec(codec, model, preset, inner, without, tools, motion, lean)
    with (
        as_error(CodecError, FkError, OutputError),
        replacing_file(Path(path)) as staged,
        staged.open("wb") as file,
    ):
        encode_frames(_checked(frames, fps), file, chosen, quality, channels, intra)
    return info(path)


def decode(path: AnyPath, *, channels: int | None = None, model: AnyPath | None = None) -> Iterator[Frame]:
    """The frames of a .fk file. One that is cut or damaged gives its sound frames, then raises."""
    with as_error(CodecError, FkError), open_fk(Path(path)) as reader:
        for frame in decode_frames(reader, codec_of(reader, Path(model) if model else None), channels):
            yield Frame(frame.picture.to_bgr(), frame.time_s)
        if fault := fault_of(reader):
            raise Error(f"{fault}; for the rest, copy it again")


def info(path: AnyPath) -> Summary:
    """What a .fk file holds, and in `ending` whether it is whole."""
    with as_error(FkError), open_fk(Path(path)) as reader:
        return summarise(reader)


def _checked(frames: Iterable[Array | Frame], fps: float) -> Iterator[sources.Frame]:
    last_s = None
    for index, frame in enumerate(frames):
        next_s = 0.0 if last_s is None else last_s + 1 / fps
        bgr, time_s = (frame.bgr, frame.time_s) if isinstance(frame, Frame) else (frame, next_s)
        check_array(bgr, f"frame {index}")
        if not (last_s or 0.0) <= time_s < math.inf:
            raise Error(
                f"frame {index} is at {time_s:g} s; give times that start at 0 or later and never fall"
            )
        last_s = time_s
        yield sources.Frame(Picture.from_bgr(bgr), time_s)
    if last_s is None:
        raise Error("there are no frames to encode; give at least one")
