"""Chooses the restriction from the measured usage, with hysteresis and back-off so that it settles."""

import math
from dataclasses import dataclass
from statistics import fmean

from edge_sender.cpu.restriction import TIME_SHARES, UNRESTRICTED, Restriction, restrictions_for
from edge_sender.cpu.usage import OVERUSE_THRESHOLD, FrameTiming, Usage, UsageMeter
from edge_sender.gating.ladder import Prefer
from edge_sender.scaling import Size
from frame_codecs.interface import Effort

# These two are libwebrtc's. The other constants here are from tuning.
OVERUSE_WINDOWS, RAMP_UP_BACKOFF_FACTOR = 2, 2
# A restriction is chosen, going down or up, only if it is expected to use no more than this.
TARGET_USAGE = 0.7
# A step up needs room in this many windows in a row.
UNDERUSE_WINDOWS = 3
# The wait for the first step up after overuse, and the longest that back-off makes it.
FIRST_RAMP_UP_DELAY_S, MAX_RAMP_UP_DELAY_S = 10.0, 160.0
# Overuse within this time of a step up means that the step failed.
PROBATION_S = 60.0
# If usage falls to this share of what it was before a failed step up, the back-off no longer applies.
RELIEF_SHARE = 0.5
# An encoder that takes less than this share of the source's time has too little left to save.
MIN_ENCODE_SHARE = 0.2
# A smaller size that leaves the processor overused is undone unless it saved this share of the usage.
MIN_SAVING = 0.1
# It is tried again if usage grows by this factor, or after a wait that grows each time.
RETRY_USAGE_FACTOR, FIRST_RETRY_DELAY_S, RETRY_BACKOFF_FACTOR = 1.5, 60.0, 4


@dataclass(frozen=True)
class _Step:
    """A change of restriction, and how things stood before it."""

    at: float
    is_up: bool
    previous: Restriction
    previous_usage: float


class CpuAdapter:
    """Serves one stream, across its connections. Code each frame within `restriction`, and report its timing.

    With `adapts` false it only measures. Unless the codec `obeys_effort`, a lower effort is never counted on
    to pay for a larger size.
    """

    def __init__(self, prefer: Prefer, *, adapts: bool = True, obeys_effort: bool = True) -> None:
        self.restriction = UNRESTRICTED
        # Of the newest window.
        self.usage: Usage | None = None
        self._adapts, self._obeys_effort = adapts, obeys_effort
        self._meter = UsageMeter(prefer)
        # The newest windows since the last step.
        self._recent: list[Usage] = []
        self._is_overused = False
        self._last_step: _Step | None = None
        self._ramp_up_delay_s = FIRST_RAMP_UP_DELAY_S
        self._steps_up_in_a_row = 0
        self._usage_before_failed_step = 0.0
        self._shrinking_failed_at_usage = 0.0
        self._retry_shrinking_at = -math.inf
        self._retry_delay_s = FIRST_RETRY_DELAY_S

    @property
    def is_limited(self) -> bool:
        """Whether the processor is costing the stream effort, size or frames."""
        return self.restriction != UNRESTRICTED or self._is_overused

    def on_first_estimate(self, encode_s_per_px: float, full_size: Size, interval_s: float) -> None:
        """Restrict a large picture before any frame of it has been coded."""
        allowed_s = TARGET_USAGE * self._meter.allowed_encode_s(interval_s)
        choices = restrictions_for(full_size)
        fitting = (each for each in choices if encode_s_per_px * each.work(full_size) <= allowed_s)
        chosen = next(fitting, choices[-1])
        if self._adapts and chosen.work(full_size) < self.restriction.work(full_size):
            self._restrict(chosen)

    def on_frame_encoded(self, timing: FrameTiming, full_size: Size, now: float) -> None:
        if not (usage := self._meter.on_frame_encoded(timing, now)):
            return
        self.usage = usage
        self._recent = [*self._recent, usage][-max(OVERUSE_WINDOWS, UNDERUSE_WINDOWS) :]
        latest = self._recent[-OVERUSE_WINDOWS:]
        if len(latest) < OVERUSE_WINDOWS:
            return
        if all(each.is_overuse for each in latest):
            self._is_overused = True
            if self._adapts:
                self._on_overuse(usage, full_size, now)
            return
        if all(each.highest < TARGET_USAGE and not each.is_overuse for each in latest):
            self._is_overused = False
        if self._may_step_up(now) and (looser := self._looser(full_size)):
            self._steps_up_in_a_row += 1
            self._step(looser, now, is_up=True)

    def _on_overuse(self, usage: Usage, full_size: Size, now: float) -> None:
        step, self._steps_up_in_a_row = self._last_step, 0
        if step and step.is_up and now - step.at < PROBATION_S:
            self._ramp_up_delay_s = min(RAMP_UP_BACKOFF_FACTOR * self._ramp_up_delay_s, MAX_RAMP_UP_DELAY_S)
            self._usage_before_failed_step = step.previous_usage
            self._step(step.previous, now, can_be_undone=False)
        elif step and self._shrank_for_nothing(step, usage):
            self._shrinking_failed_at_usage = step.previous_usage
            self._retry_shrinking_at = now + self._retry_delay_s
            self._retry_delay_s *= RETRY_BACKOFF_FACTOR
            self._step(Restriction(Effort.LOW, step.previous.max_area_px), now, can_be_undone=False)
        elif tighter := self._tighter(usage, full_size, now):
            if step and step.is_up:
                self._ramp_up_delay_s = FIRST_RAMP_UP_DELAY_S
            self._step(tighter, now)

    def _shrank_for_nothing(self, step: _Step, usage: Usage) -> bool:
        is_first_verdict = len(self._recent) == OVERUSE_WINDOWS
        is_smaller = self.restriction.max_area_px < step.previous.max_area_px
        # Undoing a step that helped makes frames late, so the better window counts.
        has_saved = min(each.highest for each in self._recent) < (1 - MIN_SAVING) * step.previous_usage
        # Usage that has grown much says that the processor got slower, and nothing about the size.
        has_grown = usage.highest > RETRY_USAGE_FACTOR * step.previous_usage
        return is_first_verdict and is_smaller and not has_saved and not has_grown

    def _tighter(self, usage: Usage, full_size: Size, now: float) -> Restriction | None:
        """The loosest restriction that is expected to end the overuse, or else the tightest that helps."""
        timing, chosen = usage.timing, None
        work = min(timing.area_px * TIME_SHARES[self.restriction.effort], self.restriction.work(full_size))
        may_shrink = (
            now >= self._retry_shrinking_at
            or usage.highest > RETRY_USAGE_FACTOR * self._shrinking_failed_at_usage
        )
        encode_s = timing.encode_s
        for each in restrictions_for(full_size):
            if each.work(full_size) >= work:
                continue
            is_smaller = each.size_for(full_size) != self.restriction.size_for(full_size)
            if is_smaller and (not may_shrink or encode_s < MIN_ENCODE_SHARE * timing.source_s):
                break
            chosen, share = each, each.work(full_size) / work
            encode_s = share * timing.encode_s
            # An overused source gains at most the time that the encoder gives up.
            source = usage.source * (timing.source_s + encode_s) / (timing.source_s + timing.encode_s)
            if share * usage.encode <= TARGET_USAGE and source <= OVERUSE_THRESHOLD:
                break
        return chosen

    def _may_step_up(self, now: float) -> bool:
        step = self._last_step
        if len(self._recent) < UNDERUSE_WINDOWS or any(each.is_overuse for each in self._recent):
            return False
        if not step or step.is_up:
            return True
        is_relieved = (
            max(each.highest for each in self._recent) < RELIEF_SHARE * self._usage_before_failed_step
        )
        return now - step.at >= (FIRST_RAMP_UP_DELAY_S if is_relieved else self._ramp_up_delay_s)

    def _looser(self, full_size: Size) -> Restriction | None:
        """The loosest restriction within reach that there is room for.

        Under a CPU quota a frame is fast until the quota is spent, so the room is only known by trying.
        The reach therefore starts at one restriction, and grows with each step that succeeds.
        """
        worst = max(self._recent, key=lambda usage: usage.encode)
        own_work = self.restriction.work(full_size)
        looser = [each for each in restrictions_for(full_size) if each.work(full_size) > own_work]
        if not looser:
            # The source has become so small that the limit on area no longer bites.
            return None if self.restriction == UNRESTRICTED else UNRESTRICTED
        for each in looser[-min(self._steps_up_in_a_row + 1, len(Effort)) :]:
            area_ratio = math.prod(each.size_for(full_size)) / worst.timing.area_px
            effort_ratio = TIME_SHARES[each.effort] / TIME_SHARES[self.restriction.effort]
            if not self._obeys_effort:
                effort_ratio = max(effort_ratio, 1)
            if worst.encode * area_ratio * effort_ratio <= TARGET_USAGE:
                return each
        return None

    def _step(self, to: Restriction, now: float, *, is_up: bool = False, can_be_undone: bool = True) -> None:
        usage = fmean(each.highest for each in self._recent[-OVERUSE_WINDOWS:])
        self._last_step = _Step(now, is_up, self.restriction if can_be_undone else to, usage)
        self._restrict(to)

    def _restrict(self, to: Restriction) -> None:
        self.restriction = to
        self._recent.clear()
        self._meter.restart()
