"""Pictures out of a .fk file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from edge_sender.sources import Frame
from firstk.files.encoding import channel_limit
from frame_codecs.interface import Codec, CodecError, CodecOptions, Decoder, State
from frame_codecs.picture import size_is_supported
from frame_codecs.registry import find_codec
from protocol.fk_file import Ending, FkError, FkReader

Made = TypeVar("Made")


@contextmanager
def open_fk(path: Path) -> Iterator[FkReader]:
    """A file with at least one frame to trust, and none of a size that no codec takes."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise FkError(f"cannot read {path} ({error.strerror}); give the path of a .fk file") from None
    with file:
        if not file.seekable():
            raise FkError(f"{path} is a pipe or a device; save it to a file first")
        reader = FkReader(file, str(path))
        if not reader.frames:
            raise FkError(f"{fault_of(reader) or f'{path} holds no frames'}; copy or encode it again")
        for width, height in {frame.info.size for frame in reader.frames}:
            if not size_is_supported(width, height):
                raise FkError(f"{path} claims pictures of {width}x{height}, so it is damaged; copy it again")
        yield reader


def fault_of(reader: FkReader) -> str | None:
    """What is wrong with a file that is not whole."""
    if reader.ending is Ending.WHOLE:
        return None
    fault = "cut short" if reader.ending is Ending.CUT else "damaged"
    where = f"after {count_frames(len(reader.frames))}" if reader.frames else "from its first frame"
    return f"{reader.name} is {fault} {where}"


def count_frames(count: int) -> str:
    return "1 frame" if count == 1 else f"{count} frames"


def codec_of(reader: FkReader, model: Path | None = None, provider: str | None = None) -> Codec:
    options = CodecOptions(provider=provider) if provider else CodecOptions()
    return find_codec(reader.codec, reader.model_id, [model] if model else [], options)


def decode_frames(reader: FkReader, codec: Codec, channels: int | None = None) -> Iterator[Frame]:
    decoder = codec.decoder()
    for picture, time_s in develop_frames(reader, decoder, channel_limit(codec, channels), decoder.render):
        yield Frame(picture, time_s)


def develop_frames(
    reader: FkReader, decoder: Decoder, most_channels: int, develop: Callable[[State], Made]
) -> Iterator[tuple[Made, float]]:
    """What `develop` makes of each frame, and its time. A repeat gives the same object again.

    `most_channels` limits what is shown. A reference always has all its channels, as the encoder's had.
    """
    last_uses = {index - frame.info.reference_distance: index for index, frame in enumerate(reader.frames)}
    states: dict[int, State] = {}
    developed, made = None, None
    for index, (info, data) in enumerate(reader):
        reference = states[index - info.reference_distance] if info.reference_distance else None
        k = min(info.k, most_channels)
        try:
            shown = decoder.parse(data, k, info.size, reference) if k else reference
            if last_uses.get(index, index) > index:
                states[index] = shown if k == info.k else decoder.parse(data, info.k, info.size, reference)
            if made is None or shown is not developed:
                developed, made = shown, develop(shown)
        except CodecError as error:
            raise FkError(
                f"frame {index} of {reader.name} does not decode ({error}); copy it again"
            ) from None
        states = {at: state for at, state in states.items() if last_uses[at] > index}
        yield made, info.time_s
