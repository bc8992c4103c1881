"""Fitting the transform to a task from unlabelled pictures, stage by stage, within a time limit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from codec_lab.fcm.allowance import Allowance
from codec_lab.fcm.basis import Basis, Statistics
from codec_lab.fcm.influence import Influence, Shaking
from codec_lab.fcm.probe_training import ProbeLesson
from codec_lab.fcm.sensitivity import Sensitivity
from codec_lab.fcm.task import Task
from codec_lab.fcm.views import Views
from frame_codecs.fcm.bundle import Fit
from frame_codecs.fcm.conversion import MOST_STEPS, to_codes
from frame_codecs.fcm.encoder import Analysis
from frame_codecs.fcm.probe import Probe
from frame_codecs.fcm.range_inner import SYMBOL_COUNT, symbols_of
from frame_codecs.fcm.region import DOUBT_COUNT
from frame_codecs.fcm.seeds import CERTAIN_LEVELS, PER_OCTAVE
from frame_codecs.fcm.transform import SPREADS_STEPS, Transform
from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.range_coding import Ints
from frame_codecs.vision.detections import Floats

MOST_PICTURES = 1000
_LEAST_BEST_SCORE = 0.1
_HIGH_LEVEL_WITH_NO_FLOOR = 28
# Each table starts from this many imagined symbols, and is stored as counts that add up to about the second.
_PRIOR_COUNT, _TABLE_TOTAL = 500, 2**20


class Calibration:
    def __init__(self, task: Task, duration_s: float, seed: int = 0) -> None:
        self._task, self._rounds = task, Allowance(duration_s).rounds
        self._rng = np.random.default_rng(seed)
        self._views = Views(task, self._rng)

    def fit(self, pictures: Iterable[Picture]) -> Fit:
        for _, picture in zip(
            self._rounds("reading pictures", 0.15, MOST_PICTURES, 4), pictures, strict=False
        ):
            self._views.add(picture)
        if self._views.best_score < _LEAST_BEST_SCORE:
            raise CodecError(
                "the model finds nothing in these pictures; give some that show what it looks for"
            )
        influences = self._influences()
        bases = self._bases(influences)
        top_importance = max(each.importances[0] for each in bases)
        parts = zip(influences, bases, self._probes(influences, bases), strict=True)
        transforms = self._with_means([_transform(*each, top_importance) for each in parts])
        return Fit(transforms, self._symbol_counts(transforms))

    def _influences(self) -> list[Influence]:
        shaking = Shaking(self._task, self._rng)
        for _ in self._rounds("finding which cells sway which answers", 0.22, 8):
            shaking.add(self._task.features(self._views.mosaic()))
        return shaking.influences()

    def _bases(self, influences: Sequence[Influence]) -> list[Basis]:
        task = self._task
        sensitivities = [Sensitivity(task, scale, each, self._rng) for scale, each in enumerate(influences)]
        for _ in self._rounds("finding which directions matter", 0.55, 80):
            features = task.features(self._views.busy())
            usual = task.guesses(features)
            for each in sensitivities:
                each.add(features, usual)

        statistics = [Statistics(len(each)) for each in features]
        for _ in self._rounds("measuring how features vary", 0.63, 600, 8):
            features = task.features(self._views.any())
            guesses = task.guesses(features)
            for sums, own, influence in zip(statistics, features, influences, strict=True):
                sums.add(own, influence.spread(influence.scores(guesses)))
        return [sums.basis(each.metric()) for sums, each in zip(statistics, sensitivities, strict=True)]

    def _probes(self, influences: Sequence[Influence], bases: Sequence[Basis]) -> list[Probe]:
        lessons = [ProbeLesson(each, self._rng) for each in bases]
        for _ in self._rounds("gathering examples for the probes", 0.78, 1500, 8):
            features = self._task.features(self._views.any())
            guesses = self._task.guesses(features)
            for lesson, own, influence in zip(lessons, features, influences, strict=True):
                scores = influence.scores(guesses)
                lesson.add(own, scores, influence.spread(scores))
        ends = np.linspace(0.78, 0.88, len(lessons) + 1)[1:]
        return [
            lesson.train(self._rounds(f"training probe {number}", end, 8000, 400))
            for number, (lesson, end) in enumerate(zip(lessons, ends, strict=True), 1)
        ]

    def _with_means(self, transforms: Sequence[Transform]) -> list[Transform]:
        sums, counts = (
            [each.means.astype(float) for each in transforms],
            np.ones((len(transforms), DOUBT_COUNT)),
        )
        for _ in self._rounds("measuring what cells of each doubt hold", 0.92, 400, 8):
            features = self._task.features(self._views.any())
            regions = Analysis(transforms, features).packing(_HIGH_LEVEL_WITH_NO_FLOOR).regions
            for own, region, total, count in zip(features, regions, sums, counts, strict=True):
                members = np.arange(DOUBT_COUNT)[:, None] == region.doubts
                total += members @ own.reshape(len(own), -1)[:, region.cells].T
                count += members.sum(1)
        means = [
            (total / count[:, None]).astype(np.float32) for total, count in zip(sums, counts, strict=True)
        ]
        return [replace(each, means=own) for each, own in zip(transforms, means, strict=True)]

    def _symbol_counts(self, transforms: Sequence[Transform]) -> Ints:
        counts = np.exp(-np.abs(np.arange(SYMBOL_COUNT) - MOST_STEPS) * np.sqrt(2) / SPREADS_STEPS[:, None])
        counts *= _PRIOR_COUNT / counts.sum(1, keepdims=True)
        for _ in self._rounds("counting symbols", 0.96, 300):
            analysis = Analysis(transforms, self._task.features(self._views.any()))
            packing = analysis.packing(self._rng.uniform(*CERTAIN_LEVELS))
            np.add.at(counts, (packing.classes, symbols_of(to_codes(analysis.values(packing)))), 1)
        return np.asarray(1 + _TABLE_TOTAL * counts / counts.sum(1, keepdims=True), np.int32)


def _transform(influence: Influence, basis: Basis, probe: Probe, top_importance: float) -> Transform:
    def grades(importances: Floats) -> Ints:
        return np.asarray(np.round(PER_OCTAVE * np.log2(importances / top_importance)), np.int32)

    return Transform(
        np.array(influence.size, np.int32),
        np.tile(basis.background, (DOUBT_COUNT, 1)),
        basis.background,
        basis.analysis,
        basis.synthesis,
        basis.correlations,
        grades(basis.importances),
        grades(basis.importances * np.sqrt(1 - basis.correlations**2)),
        influence.falloff,
        probe,
    )
