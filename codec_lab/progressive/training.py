"""The training loop: timed, seeded and resumable."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from codec_lab.crops import Crops
from codec_lab.progressive.loss import rate_distortion
from codec_lab.progressive.model import ProgressiveModel
from frame_codecs.progressive.layout import CHANNELS, MEAN_CHANNELS

BATCH = 8
TAIL_DROP_SHARE = 0.2
WARM_UP_STEPS = 100
CHECKPOINT_EVERY_STEPS = 200
# A step that seems to take longer was a pause, such as a closed laptop.
LONGEST_STEP_S = 5.0
# The first name that a parameter's own name contains gives its peak rate.
LEARNING_RATES = {
    "refiner": 2e-3,
    "transform": 4e-4,
    "_weights": 1.5e-2,
    "step_law": 4e-3,
    "": 1e-3,
}


@dataclass
class Progress:
    steps: int = 0
    spent_s: float = 0.0
    loss: float = 0.0


@dataclass(frozen=True)
class Limit:
    """A count of steps, if given, replaces the time limit, and makes a run repeat exactly."""

    duration_s: float
    steps: int | None = None

    def share_spent(self, progress: Progress) -> float:
        return progress.steps / self.steps if self.steps else progress.spent_s / self.duration_s


class Training:
    """Picks up from `checkpoint` if it is there."""

    def __init__(self, model: ProgressiveModel, checkpoint: Path, seed: int) -> None:
        self.model, self.progress = model, Progress()
        self._checkpoint, self._seed = checkpoint, seed
        groups: dict[str, list[torch.Tensor]] = {part: [] for part in LEARNING_RATES}
        for name, parameter in model.named_parameters():
            groups[next(part for part in LEARNING_RATES if part in name)].append(parameter)
        self._optimiser = torch.optim.Adam([{"params": group} for group in groups.values()], fused=True)
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            model.load_state_dict(saved["model"])
            self._optimiser.load_state_dict(saved["optimiser"])
            self.progress = Progress(**saved["progress"])

    def run(self, crops: Crops, limit: Limit) -> Iterator[Progress]:
        while (share_spent := limit.share_spent(self.progress)) < 1:
            started_s = time.monotonic()
            self._set_learning_rates(share_spent)
            loss = self._step(crops)
            self.progress.steps += 1
            self.progress.loss += (loss - self.progress.loss) / min(self.progress.steps, 500)
            self.progress.spent_s += min(time.monotonic() - started_s, LONGEST_STEP_S)
            if self.progress.steps % CHECKPOINT_EVERY_STEPS == 0:
                self.save()
            yield self.progress

    def save(self) -> None:
        state = {
            "model": self.model.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "progress": vars(self.progress),
        }
        draft = self._checkpoint.with_suffix(".draft")
        torch.save(state, draft)
        draft.replace(self._checkpoint)

    def _set_learning_rates(self, share_spent: float) -> None:
        share = min(1, (self.progress.steps + 1) / WARM_UP_STEPS) * (1 + math.cos(math.pi * share_spent)) / 2
        for group, peak in zip(self._optimiser.param_groups, LEARNING_RATES.values(), strict=True):
            group["lr"] = peak * share

    def _step(self, crops: Crops) -> float:
        rng = np.random.default_rng([self._seed, self.progress.steps])
        source = torch.from_numpy(crops.batch(BATCH, rng)).float()
        # One crop from each stretch of the quality range keeps the gradient steady.
        quality = torch.from_numpy((np.arange(BATCH) + rng.random(BATCH)) / BATCH).float()
        cut = rng.integers(MEAN_CHANNELS, CHANNELS, BATCH)
        k = torch.from_numpy(np.where(rng.random(BATCH) < TAIL_DROP_SHARE, cut, CHANNELS))
        decoded, bits = self.model(source, quality, k)
        loss = rate_distortion(source, decoded, bits, quality)
        self._optimiser.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(self.model.parameters(), 1.0, foreach=True)
        self._optimiser.step()
        return loss.item()
