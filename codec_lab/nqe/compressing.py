"""How the compressor learns, in four terms. A finished model that goes on takes only the last two."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from codec_lab.crops import Crops
from codec_lab.distortion import distortion
from codec_lab.nqe.encoder import Stage
from codec_lab.nqe.export import write_compressor
from codec_lab.nqe.models import Compressor
from codec_lab.nqe.optimiser import EvenSteps
from codec_lab.nqe.precision import fast_arithmetic
from codec_lab.nqe.schedule import Schedule, optimisers_for, rebalance
from codec_lab.nqe.teacher import Teacher
from frame_codecs.nqe.topology import BIT_GROUPS, PATCH_PX

# Random crops never run out, so this stands for an epoch.
REBALANCE_EVERY_STEPS = 200
TAIL_DROP_SHARE = 0.15
# Patches with fewer bits than their neighbours, or none, as after a lost packet.
THIN_PATCH_SHARE = 0.005
SQUARED_ERROR_WEIGHT = 6.0
# The eye finds a straight step that MS-SSIM hardly counts.
SEAM_WEIGHT = 1.5
ALONE_SHARE = 0.25
# Log odds for each spread of a feature. The copy is less sure than the teacher.
TEACHER_SHARPNESS, COPY_SHARPNESS = 4.0, 2.5
DECODER_RATE, DECODER_OTHER_RATE = 0.014, 1e-3

Rng = np.random.Generator


@dataclass(frozen=True)
class Term:
    loss: Callable[[Tensor, Stage, Rng], Tensor]
    # In proportion to the other terms'.
    length: float
    schedule: Schedule
    crop_count: int
    crop_side_patches: int


class CompressorLesson:
    def __init__(self, model: Compressor, crops: Crops, from_scratch: bool) -> None:
        self._compressor, self._crops = model, crops
        self._device = next(model.parameters()).device
        self._teacher = Teacher(model.encoder.layers[-1].inputs).to(self._device)
        self.model = nn.ModuleList([model, self._teacher])
        self._terms = [
            Term(self._behind_the_teacher, 8, Schedule((0.05, 0.5), (-1, 0), (0.01, 0.04), 0.6), 32, 2),
            Term(self._copying, 3, Schedule((0.15, 0.6), (0, 0.3), (0.015, 0.05), 0.7), 32, 1),
            # Any faster, and binary weights flip more than the decoder can follow.
            Term(self._end_to_end, 5, Schedule(top_share_of_rate=0.07), 24, 2),
            Term(self._refining, 10, Schedule(top_share_of_rate=0.4), 5, 4),
        ][0 if from_scratch else 2 :]
        decoder = dict(model.decoder.named_parameters())
        sizes = {"params": [decoder.pop("shortcut.log_sizes")], "peak_lr": DECODER_RATE}
        # The last layers start from nothing, so their size must be free to grow.
        hidden = [name for name, weights in decoder.items() if weights.dim() > 1 and "colours" not in name]
        self.optimisers = [
            *optimisers_for(nn.ModuleList([model.encoder, self._teacher])),
            EvenSteps([decoder.pop(name) for name in hidden], DECODER_RATE),
            torch.optim.Adam([{"params": list(decoder.values()), "peak_lr": DECODER_OTHER_RATE}, sizes]),
        ]

    def share_of_peak_rate(self, share_spent: float) -> float:
        term, share_of_term = self._term_at(share_spent)
        return term.schedule.share_of_peak_rate(share_of_term)

    def learn(self, rng: Rng, step: int, share_spent: float) -> float:
        term, share_of_term = self._term_at(share_spent)
        if step % REBALANCE_EVERY_STEPS == 0 and term is not self._terms[-1]:
            rebalance(self.model)
        crops = self._crops.batch(term.crop_count, rng, term.crop_side_patches * PATCH_PX)
        source = torch.tensor(crops, dtype=torch.float32, device=self._device)
        self.model.train()
        with fast_arithmetic(self._device):
            loss = term.loss(source, term.schedule.stage(share_of_term), rng)
        loss.backward()  # type: ignore[no-untyped-call]
        return loss.item()

    def write_bundle(self, folder: Path) -> None:
        write_compressor(self._compressor, folder)

    def _term_at(self, share_spent: float) -> tuple[Term, float]:
        left = share_spent * sum(term.length for term in self._terms)
        for term in self._terms:
            if left < term.length:
                break
            left -= term.length
        return term, left / term.length

    def _behind_the_teacher(self, source: Tensor, stage: Stage, rng: Rng) -> Tensor:
        codes = self._compressor.encoder.code(self._teacher(cut(source)), stage)
        return self._distortion(source, codes, rng)

    def _copying(self, source: Tensor, stage: Stage, rng: Rng) -> Tensor:
        with torch.no_grad():
            taught = self._teacher.eval()(cut(source)) / self._teacher.spreads
            chances = torch.sigmoid(TEACHER_SHARPNESS * taught)
        features = self._compressor.encoder.features(cut(source), stage)
        return functional.binary_cross_entropy_with_logits(COPY_SHARPNESS * features, chances)

    def _end_to_end(self, source: Tensor, stage: Stage, rng: Rng) -> Tensor:
        return self._distortion(source, self._compressor.encoder(cut(source), stage), rng)

    def _refining(self, source: Tensor, stage: Stage, rng: Rng) -> Tensor:
        with torch.no_grad():
            codes = self._compressor.encoder.eval()(cut(source), stage)
        return self._distortion(source, codes, rng, refined=True)

    def _distortion(self, source: Tensor, codes: Tensor, rng: Rng, refined: bool = False) -> Tensor:
        """Patches decoded alone always count, so that they stay a fair measure of the refinement."""
        decoder, side = self._compressor.decoder, source.shape[2] // PATCH_PX
        codes = _first_groups(codes, _groups_sent(len(source), side, refined, rng))
        features = decoder.upsample(codes)
        alone = join(decoder.alone(codes, features), side, side)
        if not refined:
            return distortion(source, alone, SQUARED_ERROR_WEIGHT).mean()
        whole = alone + decoder.correction(join(features, side, side), alone)
        of_alone, of_whole = (
            distortion(source, each, SQUARED_ERROR_WEIGHT).mean() for each in (alone, whole)
        )
        return torch.lerp(of_whole + SEAM_WEIGHT * _seam_error(source, whole), of_alone, ALONE_SHARE)


def cut(pictures: Tensor) -> Tensor:
    patches = pictures.unfold(2, PATCH_PX, PATCH_PX).unfold(3, PATCH_PX, PATCH_PX)
    return patches.permute(0, 2, 3, 1, 4, 5).flatten(0, 2)


def join(patches: Tensor, rows: int, columns: int) -> Tensor:
    grid = torch.unflatten(patches, 0, (-1, rows, columns)).permute(0, 1, 4, 2, 5, 3)
    return grid.flatten(3, 4).flatten(1, 2).permute(0, 3, 1, 2)


def _seam_error(source: Tensor, decoded: Tensor) -> Tensor:
    """How far the step across each edge between patches is from the source's."""
    error = (decoded - source) / 255
    before, after = slice(PATCH_PX - 1, -1, PATCH_PX), slice(PATCH_PX, None, PATCH_PX)
    return torch.stack([each[..., after] - each[..., before] for each in (error, error.mT)]).abs().mean()


def _groups_sent(crops: int, side: int, with_thin_patches: bool, rng: Rng) -> Tensor:
    """For each patch."""
    k = np.where(rng.random(crops) < TAIL_DROP_SHARE, rng.integers(1, BIT_GROUPS, size=crops), BIT_GROUPS)
    k = k.repeat(side**2)
    is_thin = rng.random(len(k)) < THIN_PATCH_SHARE * with_thin_patches
    return torch.from_numpy(np.where(is_thin, rng.integers(k), k))


def _first_groups(codes: Tensor, k: Tensor) -> Tensor:
    group = torch.arange(codes.shape[1]) * BIT_GROUPS // codes.shape[1]
    return codes * (group < k[:, None]).to(codes)
