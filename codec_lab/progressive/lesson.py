"""How the progressive codec learns: rate against distortion, at every quality, with tails dropped."""

import math
from pathlib import Path

import numpy as np
import torch

from codec_lab.crops import Crops
from codec_lab.progressive.export import write_bundle
from codec_lab.progressive.loss import rate_distortion
from codec_lab.progressive.model import ProgressiveModel
from frame_codecs.progressive.layout import CHANNELS, DC_CHANNELS

BATCH = 8
TAIL_DROP_SHARE = 0.2
# The first name that a parameter's own name contains gives its peak rate.
LEARNING_RATES = {
    "refiner": 2e-3,
    "transform": 4e-4,
    "_weights": 1.5e-2,
    "step_law": 4e-3,
    "": 1e-3,
}


class ProgressiveLesson:
    def __init__(self, model: ProgressiveModel, crops: Crops) -> None:
        self.model, self._crops = model, crops
        parts: dict[str, list[torch.Tensor]] = {part: [] for part in LEARNING_RATES}
        for name, parameter in model.named_parameters():
            parts[next(part for part in LEARNING_RATES if part in name)].append(parameter)
        groups = [{"params": parts[part], "peak_lr": rate} for part, rate in LEARNING_RATES.items()]
        self.optimisers = [torch.optim.Adam(groups, fused=True)]

    def share_of_peak_rate(self, share_spent: float) -> float:
        return (1 + math.cos(math.pi * share_spent)) / 2

    def learn(self, rng: np.random.Generator, step: int, share_spent: float) -> float:
        source = torch.from_numpy(self._crops.batch(BATCH, rng)).float()
        # One crop from each stretch of the quality range keeps the gradient steady.
        quality = torch.from_numpy((np.arange(BATCH) + rng.random(BATCH)) / BATCH).float()
        cut = rng.integers(DC_CHANNELS, CHANNELS, BATCH)
        k = torch.from_numpy(np.where(rng.random(BATCH) < TAIL_DROP_SHARE, cut, CHANNELS))
        decoded, bits = self.model(source, quality, k)
        loss = rate_distortion(source, decoded, bits, quality)
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(self.model.parameters(), 1.0, foreach=True)
        return loss.item()

    def write_bundle(self, folder: Path) -> None:
        write_bundle(self.model, self._crops, folder)
