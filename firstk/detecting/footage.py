"""What a model is shown: the frames of a source, or those of a .fk file, which may hold features."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from edge_sender.sources import open_source
from firstk.files.decoding import develop_frames, fault_of, open_fk
from firstk.files.encoding import channel_limit
from firstk.files.recording import Recording
from firstk.files.summary import mean_fps
from frame_codecs.interface import CodecError, CodecOptions, State
from frame_codecs.picture import Picture
from frame_codecs.registry import find_codec
from frame_codecs.vision.model import FeatureDecoder
from frame_codecs.vision.outputs import Tensors
from protocol.fk_file import FkError


@dataclass(frozen=True)
class View:
    picture: Picture
    # If there are any, the picture is only an empty stage.
    features: Tensors | None = None


@dataclass(frozen=True)
class Footage:
    # With their times. A frame that repeats the one before has the same view.
    views: Iterable[tuple[View, float]]
    fps: Fraction
    # Pictures that have nothing to do with each other have no tracks.
    is_video: bool = True
    # Why it ends early.
    fault: str | None = None


@contextmanager
def source_footage(spec: str, fps: float | None, is_kept: bool) -> Iterator[Footage]:
    """If what is made of it `is_kept`, Ctrl-C ends a camera's frames and not the command."""
    source = open_source(spec, None, fps)
    rate, is_video = Fraction(source.fps).limit_denominator(1001), not source.is_stills or fps is not None
    with Recording(source, None) if is_kept else closing(source.frames()) as frames:
        views = ((View(frame.picture), frame.time_s) for frame in frames)
        yield Footage(views, rate, is_video)


@contextmanager
def fk_footage(
    path: Path, bundles: Sequence[Path], channels: int | None, options: CodecOptions
) -> Iterator[Footage]:
    with open_fk(path) as reader:
        try:
            codec = find_codec(reader.codec, reader.model_id, bundles, options)
        except CodecError as error:
            cure = "--model" if reader.codec == "fcm" else "--codec-model"
            raise FkError(
                f"{path} was not made with {' or '.join(map(str, bundles)) or 'a shipped model'}: "
                f"{str(error).partition(';')[0]}; give {cure} the bundle that coded it"
            ) from None
        decoder = codec.decoder()

        def develop(state: State) -> View:
            features = decoder.features(state) if isinstance(decoder, FeatureDecoder) else None
            return View(decoder.render(state), features)

        views = develop_frames(reader, decoder, channel_limit(codec, channels), develop)
        yield Footage(views, mean_fps(reader), fault=fault_of(reader))
