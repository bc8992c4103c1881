"""Curves of accuracy against rate: compared, printed, saved, and read back to be compared again."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal, Self

from pydantic import PositiveFloat, TypeAdapter, ValidationError

from codec_lab.measures.curves import Rated
from codec_lab.measures.tasks.task import TaskError, text_of
from firstk.bench.accuracy.exam import Exam
from firstk.bench.bd_rate import BdRate
from firstk.files.decoding import count_frames

# BD-rates cover what both curves reach of this span, in shares of the uncoded score.
SPAN_SHARES = (0.5, 1.0)
# A split model rounds a little differently from the whole, and one processor from another.
_SAME_SCORE = 0.002

Table = tuple[list[str], list[list[str]]]


@dataclass(frozen=True)
class AccuracyPoint(Rated):
    # Of the source, even where a codec was given it scaled.
    bits_per_pixel: PositiveFloat
    # firstk's --quality, JPEG's quality, or a QP.
    setting: float
    bytes: int
    accuracy: float


@dataclass(frozen=True)
class Results:
    """Its fields are the JSON's."""

    version: Literal[1]
    source: str
    frames: int
    pixels: int
    duration_s: float
    clip: bool
    model: str
    # The file's name, or None for agreement with the uncoded model.
    truth: str | None
    measure: str
    uncoded: float
    # The curve that the others are anchors for.
    tested: str | None
    curves: dict[str, list[AccuracyPoint]]

    @classmethod
    def of(cls, exam: Exam) -> Self:
        """With no curves yet."""
        count = len(exam.uncoded)
        duration_s = (exam.uncoded[-1].time_s - exam.uncoded[0].time_s) * count / max(count - 1, 1)
        return cls(
            version=1,
            source=exam.source_name,
            frames=count,
            pixels=exam.pixels,
            duration_s=round(duration_s, 3),
            clip=exam.is_clip,
            model=exam.model.name,
            truth=exam.truth.name if exam.truth else None,
            measure=exam.task.measure,
            uncoded=exam.task.score(exam.uncoded),
            tested=None,
            curves={},
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return TypeAdapter(cls).validate_json(text_of(path))
        except ValidationError:
            raise TaskError(
                f"{path} is not what `firstk bench --json` prints with --truth or --agree"
            ) from None

    def with_curves(self, tested: str, points: Iterable[tuple[str, AccuracyPoint]]) -> Self:
        curves: dict[str, list[AccuracyPoint]] = {}
        for name, point in points:
            curves.setdefault(name, []).append(point)
        earlier = {
            f"{name} (earlier)" if name in curves else name: each for name, each in self.curves.items()
        }
        return replace(self, tested=tested if tested in curves else None, curves=curves | earlier)

    def with_earlier(self, earlier: "Results", path: Path) -> Self:
        """Its curves become anchors. They must have been measured on the same frames, by the same model."""
        same_frames = all(
            getattr(self, key) == getattr(earlier, key) for key in ("frames", "pixels", "measure")
        )
        same_answers = math.isclose(self.uncoded, earlier.uncoded, abs_tol=_SAME_SCORE)
        # By agreement every model scores alike on any frames, so only the names can tell.
        same_names = (self.model, Path(self.source).name) == (earlier.model, Path(earlier.source).name)
        if not (same_frames and same_answers and ((self.truth and earlier.truth) or same_names)):
            raise TaskError(f"{path} is of {earlier.description()}, but this is {self.description()}")
        curves = dict(self.curves)
        for name, curve in earlier.curves.items():
            if curve not in curves.values():
                curves[f"{name} ({path.stem})" if name in curves else name] = curve
        return replace(self, curves=curves)

    def bd_rates(self) -> dict[str, BdRate | None]:
        if self.tested not in self.curves:
            return {}
        usual = SPAN_SHARES[0] * self.uncoded, SPAN_SHARES[1] * self.uncoded
        return {
            name: BdRate.between(anchor, self.curves[self.tested], "accuracy", usual, decimals=4)
            for name, anchor in self.curves.items()
            if name != self.tested
        }

    def description(self) -> str:
        manner = "as a clip" if self.clip else "each alone"
        truth = self.truth or "its own answers on the uncoded frames"
        return (
            f"{self.source}: {count_frames(self.frames)} coded {manner}, where {self.model} scores "
            f"{self.uncoded:.4f} {self.measure} uncoded, against {truth}"
        )

    @property
    def rate_unit(self) -> str:
        return "kbit/s" if self.clip and self.duration_s else "bytes a picture"

    def rate(self, point: AccuracyPoint) -> float:
        return (
            8 * point.bytes / self.duration_s / 1000
            if self.clip and self.duration_s
            else point.bytes / self.frames
        )

    def tables(self) -> list[Table]:
        return [self.curve_table(), self.bd_rate_table()]

    def curve_table(self) -> Table:
        rows = [
            [
                name,
                f"{point.setting:g}",
                f"{self.rate(point):,.1f}",
                f"{point.accuracy:.4f}",
                self._share(point.accuracy),
            ]
            for name, curve in self.curves.items()
            for point in curve
        ]
        return ["Codec", "Setting", self.rate_unit, self.measure, "Of uncoded"], rows

    def bd_rate_table(self) -> Table:
        def cells(rate: BdRate | None) -> list[str]:
            if rate is None:
                return ["–", "no overlap", "–"]
            return [str(rate), "{:.3f}–{:.3f}".format(*rate.span), "–".join(map(self._share, rate.span))]

        headings = [f"{self.tested} against", f"Bits at equal {self.measure}", "over", "Of uncoded"]
        return headings, [[name, *cells(rate)] for name, rate in self.bd_rates().items()]

    def _share(self, accuracy: float) -> str:
        return f"{accuracy / self.uncoded:.1%}" if self.uncoded > 0 else "–"

    def as_json(self) -> dict[str, object]:
        return asdict(self) | {
            "bd_rate": {name: rate and rate.as_json("accuracy") for name, rate in self.bd_rates().items()}
        }
