"""Draws every codec's rate-quality curve on the same footage, and compares them."""

import io
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice

from codec_lab.measures.curves import Metric, Point, Span, measure
from codec_lab.measures.stock_codecs import STOCK_CODECS, Footage, StockCodec
from edge_sender.sources import Frame, Source, SourceError
from firstk.bench.bd_rate import BdRate
from firstk.files.decoding import count_frames, decode_frames
from firstk.files.encoding import encode_frames
from frame_codecs.interface import Codec, CodecError
from frame_codecs.picture import MIN_SIDE_PX, Picture
from protocol.fk_file import FkReader

OURS = "firstk"
METRIC_NAMES: dict[Metric, str] = {"ms_ssim_db": "MS-SSIM", "psnr_db": "PSNR"}
# From barely usable to good: the qualities at which a poor link runs.
SPANS_DB: dict[Metric, Span] = {"ms_ssim_db": (10, 18), "psnr_db": (26, 36)}
QUALITIES = range(0, 101, 10)
DEFAULT_PICTURES, DEFAULT_CLIP_FRAMES, DEFAULT_LONGEST_SIDE_PX = 24, 60, 640
_MEASURED_CLIP_FRAMES = 10

# A codec's name, and the work that gives one point of its curve.
Trial = tuple[str, Callable[[], Point]]


def read_footage(source: Source, count: int | None, is_clip: bool) -> Footage:
    with closing(source.frames()) as frames:
        taken = islice(frames, count or (DEFAULT_CLIP_FRAMES if is_clip else DEFAULT_PICTURES))
        pictures = [frame.picture if source.size else _small(frame.picture) for frame in taken]
    if not pictures:
        raise SourceError(f"{source.name} sent no frame; check that it plays elsewhere")
    if not is_clip:
        return Footage([picture.to_bgr() for picture in pictures], is_clip, source.fps)
    alike = [picture.resized(*pictures[0].size).to_bgr() for picture in pictures]
    return Footage(alike, is_clip, source.fps, every=math.ceil(len(alike) / _MEASURED_CLIP_FRAMES))


def _small(picture: Picture) -> Picture:
    scale = min(DEFAULT_LONGEST_SIDE_PX / max(picture.size), 1)
    return picture.resized(*(max(round(side * scale), MIN_SIDE_PX) for side in picture.size))


def rivals_named(names: Sequence[str] | None) -> list[StockCodec]:
    known = {rival.name.lower(): rival for rival in STOCK_CODECS}
    wanted = list(known) if names is None else names
    if unknown := set(wanted) - known.keys():
        raise CodecError(
            f"cannot measure quality against {min(unknown)!r}; choose from {','.join(known)} or none"
        )
    return [known[name] for name in wanted]


def trials(
    footage: Footage, codec: Codec, rivals: Sequence[StockCodec], qualities: Sequence[float] = QUALITIES
) -> list[Trial]:
    ours: list[Trial] = [(OURS, partial(_our_point, footage, codec, quality)) for quality in qualities]
    return ours + [
        (rival.name, partial(rival.point, footage, setting)) for rival in rivals for setting in rival.settings
    ]


def _our_point(footage: Footage, codec: Codec, quality: float) -> Point:
    """Through a whole .fk file, so that every header counts."""
    frames = (Frame(Picture.from_bgr(bgr), index / footage.fps) for index, bgr in enumerate(footage.pictures))
    file = io.BytesIO()
    encode_frames(frames, file, codec, quality, intra=not footage.is_clip)
    reader = FkReader(file, "the trial")
    decoded = [frame.picture.to_bgr() for frame in decode_frames(reader, codec)]
    return measure(footage.pictures, decoded, reader.size_bytes, footage.every)


@dataclass(frozen=True)
class Comparison:
    source_name: str
    footage: Footage
    codec: Codec
    curves: dict[str, list[Point]]

    @classmethod
    def run(cls, source_name: str, footage: Footage, codec: Codec, work: Iterable[Trial]) -> "Comparison":
        curves: dict[str, list[Point]] = {}
        for name, trial in work:
            curves.setdefault(name, []).append(trial())
        return cls(source_name, footage, codec, curves)

    @property
    def rivals(self) -> list[str]:
        return [name for name in self.curves if name != OURS]

    def bd_rate(self, rival: str, metric: Metric) -> BdRate | None:
        return BdRate.between(self.curves[rival], self.curves[OURS], metric, SPANS_DB[metric], decimals=1)

    def description(self) -> str:
        sizes = {f"{bgr.shape[1]}x{bgr.shape[0]}" for bgr in self.footage.pictures}
        size = sizes.pop() if len(sizes) == 1 else f"{len(sizes)} sizes"
        manner = "as a clip" if self.footage.is_clip else "each alone"
        codec = f"{self.codec.name} {self.codec.model_id}".strip()
        frames = count_frames(len(self.footage.pictures))
        return f"{self.source_name}: {frames} of {size}, coded {manner} by {codec}"

    def tables(self) -> list[tuple[list[str], list[list[str]]]]:
        """With no rival to compare, the curve itself."""
        points = [
            [f"{point.bits_per_pixel:.4f}", *(f"{point.quality(metric):.2f} dB" for metric in METRIC_NAMES)]
            for point in self.curves[OURS]
        ]
        return [(["Bits a pixel", *METRIC_NAMES.values()], [] if self.rivals else points), self.table()]

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Headings and rows, for a terminal or a page."""
        headings = ["Against"]
        rows = [[rival] for rival in self.rivals]
        for metric, name in METRIC_NAMES.items():
            headings += [f"At equal {name}", "over"]
            for row in rows:
                rate = self.bd_rate(row[0], metric)
                row += [str(rate), "{:g}–{:g} dB".format(*rate.span)] if rate else ["–", "no overlap"]
        return headings, rows

    def as_json(self) -> dict[str, object]:
        def rates(rival: str) -> dict[str, object]:
            return {
                metric: (rate := self.bd_rate(rival, metric)) and rate.as_json("db")
                for metric in METRIC_NAMES
            }

        return {
            "source": self.source_name,
            "frames": len(self.footage.pictures),
            "clip": self.footage.is_clip,
            "codec": self.codec.name,
            "model_id": self.codec.model_id,
            "bd_rate": {rival.lower(): rates(rival) for rival in self.rivals},
            "curves": {
                name.lower(): [asdict(point) for point in curve] for name, curve in self.curves.items()
            },
        }
