"""The CPU adapter on a virtual clock, against models of a processor."""

import math
import random
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

import pytest

from edge_sender.cpu.adapter import CpuAdapter
from edge_sender.cpu.restriction import TIME_SHARES, UNRESTRICTED, Restriction
from edge_sender.cpu.usage import FrameTiming
from edge_sender.gating.ladder import Prefer
from frame_codecs.interface import Effort

FULL_HD = (1920, 1080)


@dataclass
class Coded:
    at: float
    size: tuple[int, int]
    effort: Effort
    encode_s: float


class Pipeline:
    """A camera, and an encoder that always takes its newest frame."""

    def __init__(self, fps=15, prefer=Prefer.MOTION, size=FULL_HD, **options):
        self.adapter = CpuAdapter(prefer, **options)
        self.size, self.now, self.frames = size, 0.0, []
        self._interval_s, self._random = 1 / fps, random.Random(0)

    def run(
        self, duration_s, full_s, *, fixed_s=0.0, source_s=0.0, obeys_effort=True, wall_s=None, noise=0.1
    ):
        """`full_s` is the time for a 1080p frame at full effort. `wall_s` turns that into wall time."""
        first, end = len(self.frames), self.now + duration_s
        while self.now < end:
            restriction = self.adapter.restriction
            size = restriction.size_for(self.size)
            share = (
                math.prod(size)
                / math.prod(FULL_HD)
                * (TIME_SHARES[restriction.effort] if obeys_effort else 1)
            )
            encode_s = (fixed_s + full_s * share) * self._random.uniform(1 - noise, 1 + noise)
            encode_s = wall_s(self.now, encode_s) if wall_s else encode_s
            timing = FrameTiming(self._interval_s, source_s, encode_s, math.prod(size))
            self.adapter.on_frame_encoded(timing, self.size, self.now + encode_s)
            self.frames.append(Coded(self.now, size, restriction.effort, encode_s))
            next_capture_at = (math.floor(self.now / self._interval_s + 1e-6) + 1) * self._interval_s
            self.now = max(self.now + max(encode_s, source_s), next_capture_at)
        return self.frames[first:]


class Quota:
    """As a cgroup does it: full speed for the first 25 ms of work in each 100 ms, and then nothing."""

    def __init__(self):
        self._period, self._left_s = -1, 0.0

    def __call__(self, now, work_s):
        at = now
        while True:
            if (period := int(at / 0.1 + 1e-9)) != self._period:
                self._period, self._left_s = period, 0.025
            if work_s <= self._left_s:
                self._left_s -= work_s
                return at + work_s - now
            work_s, at = work_s - self._left_s, (period + 1) * 0.1


def sizes(frames):
    """Each size in the order that it was used."""
    return [size for size, _ in groupby(frame.size for frame in frames)]


def test_a_fast_processor_is_left_alone():
    pipeline = Pipeline()
    assert {(frame.size, frame.effort) for frame in pipeline.run(300, 0.045)} == {(FULL_HD, Effort.FULL)}
    assert not pipeline.adapter.is_limited
    assert pipeline.adapter.usage.timing.encode_s == pytest.approx(0.045, rel=0.1)


def test_effort_gives_way_before_size():
    pipeline = Pipeline()
    assert sizes(pipeline.run(300, 0.07)) == [FULL_HD]
    assert pipeline.adapter.restriction == Restriction(Effort.LOW)
    assert pipeline.adapter.is_limited


@pytest.mark.parametrize("full_s", [0.12, 0.3, 0.8])
def test_a_slow_processor_reaches_the_frame_rate_in_one_change_of_size(full_s):
    pipeline = Pipeline()
    pipeline.run(max(4, 9 * full_s), full_s)
    settled = pipeline.run(600, full_s)
    assert len(settled) == pytest.approx(600 * 15, abs=2)
    assert len(sizes(pipeline.frames)) == 2
    # It has not given up much more than it had to.
    assert fmean(frame.encode_s for frame in settled) > 0.35 / 15


@pytest.mark.parametrize("obeys_effort", [True, False])
@pytest.mark.parametrize("full_s", [0.05 * 1.17**step for step in range(0, 16, 2)])
def test_no_steady_speed_makes_the_size_oscillate(full_s, obeys_effort):
    pipeline = Pipeline(obeys_effort=obeys_effort)
    pipeline.run(90, full_s, fixed_s=0.003, obeys_effort=obeys_effort, noise=0.3)
    settled = pipeline.run(600, full_s, fixed_s=0.003, obeys_effort=obeys_effort, noise=0.3)
    assert len(sizes(settled)) <= 2
    assert len(settled) > 0.97 * 600 * 15


def test_it_comes_back_up_when_the_processor_is_free():
    pipeline = Pipeline()
    assert pipeline.run(60, 0.4)[-1].size[0] < 800
    widths = [width for width, _ in sizes(pipeline.run(30, 0.02))]
    assert widths == sorted(widths)
    assert (pipeline.adapter.restriction, pipeline.adapter.is_limited) == (UNRESTRICTED, False)


def test_it_regains_the_full_size_even_if_there_is_little_room_there():
    pipeline = Pipeline()
    pipeline.run(30, 0.4)
    assert pipeline.run(60, 0.055)[-1].size == FULL_HD


@pytest.mark.parametrize("pause_s", [0.5, 5, 600])
def test_single_slow_frames_change_nothing(pause_s):
    pipeline = Pipeline()
    for steady_s in (0.3, 0.7, 1.1, 2, 3, 5, 8):
        pipeline.run(0.01, pause_s)
        pipeline.run(steady_s + 1, 0.03)
        assert not pipeline.adapter.is_limited


@pytest.mark.parametrize("fps", [10, 15, 30])
@pytest.mark.parametrize("full_s", [0.03, 0.06, 0.15])
def test_under_a_quota_failed_steps_up_become_rare(fps, full_s):
    pipeline, quota = Pipeline(fps), Quota()
    pipeline.run(400, full_s, wall_s=quota)
    settled = pipeline.run(800, full_s, wall_s=quota)
    # At most one attempt, and its undoing, in each of the longest back-offs.
    assert len(sizes(settled)) <= 11
    assert len(settled) > 0.93 * 800 * fps
    pipeline.run(200, full_s / 10)
    assert pipeline.adapter.restriction == UNRESTRICTED


def test_a_smaller_size_that_saves_nothing_is_undone():
    pipeline = Pipeline()
    frames = pipeline.run(1200, 0.002, fixed_s=0.1)
    assert sum(frame.size != FULL_HD for frame in frames) < 0.01 * len(frames)
    assert frames[-1].size == FULL_HD
    assert pipeline.adapter.is_limited


def test_size_is_tried_again_at_once_if_the_encoder_gets_much_slower():
    pipeline = Pipeline()
    pipeline.run(20, 0.002, fixed_s=0.1)
    assert pipeline.run(10, 0.4)[-1].size != FULL_HD


def test_a_source_that_is_slow_by_itself_costs_no_pixels():
    pipeline = Pipeline()
    assert sizes(pipeline.run(300, 0.015, source_s=0.1)) == [FULL_HD]
    assert pipeline.adapter.is_limited


def test_a_source_and_an_encoder_that_each_keep_up_are_left_alone():
    pipeline = Pipeline()
    pipeline.run(60, 0.045, source_s=0.045)
    assert not pipeline.adapter.is_limited


def test_a_camera_with_few_frames_still_gets_no_late_ones():
    pipeline = Pipeline(fps=1)
    pipeline.run(10, 0.6)
    assert max(frame.encode_s for frame in pipeline.run(60, 0.6)) < 0.15


def test_no_pixels_are_given_up_for_more_than_30_frames_a_second():
    pipeline = Pipeline(fps=120)
    pipeline.run(60, 0.02)
    assert pipeline.adapter.restriction == UNRESTRICTED


def test_preferring_detail_gives_up_frames_before_pixels():
    pipeline = Pipeline(prefer=Prefer.DETAIL)
    assert {(frame.size, frame.effort) for frame in pipeline.run(60, 0.3)} == {(FULL_HD, Effort.FULL)}
    last = pipeline.run(60, 1.5)[-1]
    assert last.size != FULL_HD
    assert 0.15 < last.encode_s < 0.5


def test_a_small_picture_is_not_shrunk():
    assert sizes(Pipeline(size=(320, 240)).run(60, 10)) == [(320, 240)]


def test_the_limit_holds_when_the_source_changes_size_and_ends_when_it_is_small():
    pipeline = Pipeline()
    area_px = math.prod(pipeline.run(30, 0.3)[-1].size)
    pipeline.size = (3840, 2160)
    assert area_px / 2 < math.prod(pipeline.run(1, 0.3)[0].size) <= area_px
    pipeline.size = (320, 180)
    assert sizes(pipeline.run(30, 0.3)) == [(320, 180)]
    assert not pipeline.adapter.is_limited


@pytest.mark.parametrize(("estimated_s", "first_width"), [(0.01, 1920), (0.25, 960)])
def test_a_first_estimate_restricts_the_first_frame_and_is_corrected_upwards(estimated_s, first_width):
    pipeline = Pipeline()
    pipeline.adapter.on_first_estimate(estimated_s / math.prod(FULL_HD), FULL_HD, 1 / 15)
    assert pipeline.run(15, 0.01)[0].size[0] == first_width
    assert pipeline.adapter.restriction == UNRESTRICTED


def test_an_adapter_that_only_measures_restricts_nothing():
    pipeline = Pipeline(adapts=False)
    pipeline.adapter.on_first_estimate(1.0, FULL_HD, 1 / 15)
    pipeline.run(30, 0.3)
    assert (pipeline.adapter.restriction, pipeline.adapter.is_limited) == (UNRESTRICTED, True)
