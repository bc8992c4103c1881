"""Band-by-band quantising, the trainable twin of the native core's context model.

What is already decoded around a block gives *clues*. One weighted sum of them sets the block's step
(busy places hide errors), and another says how large each value is likely to be.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from codec_lab.progressive.rounding import Rounded, Rounding
from frame_codecs.progressive.layout import FIRST_FEATURES

# Steps are described around this middling activity, so that changing the masking leaves the rate alone.
TYPICAL_LOG_ACTIVITY = 7.0


def slopes(planes: Tensor) -> tuple[Tensor, Tensor]:
    padded = functional.pad(planes, (1, 1, 1, 1), mode="replicate")
    return padded[..., 1:-1, 2:] - padded[..., 1:-1, :-2], padded[..., 2:, 1:-1] - padded[..., :-2, 1:-1]


def _box(plane: Tensor) -> Tensor:
    return 9 * functional.avg_pool2d(functional.pad(plane, (1, 1, 1, 1), mode="replicate"), 3, 1)


def _first_clues(means: Tensor) -> Tensor:
    across, down = (slope.abs() for slope in slopes(means))
    luma = means[:, :1]
    own = torch.cat([across[:, :1], down[:, :1], (luma - _box(luma) / 9).abs()], 1)
    colour = (across + down)[:, 1:].sum(1, keepdim=True)
    return torch.cat([torch.ones_like(luma), own, _box(own.sum(1, keepdim=True)) / 8, colour], 1)


class Band(nn.Module):
    def __init__(self, planes: int, earlier_clues: int, log_step: float) -> None:
        super().__init__()
        # Weights are kept as logs: they must stay positive, and they span decades.
        spread = torch.full((planes, FIRST_FEATURES + earlier_clues), 0.25 / (6 + earlier_clues))
        spread[:, 0], spread[:, 1] = 0.06, 0.5
        spread[:, 2:FIRST_FEATURES] /= 1 + earlier_clues / 4
        activity = torch.full((1, FIRST_FEATURES - 1 + earlier_clues), 0.5 / (6 + earlier_clues))
        activity[:, 0] = 60.0
        self.log_spread_weights = nn.Parameter(spread.log())
        self.log_activity_weights = nn.Parameter(activity.log())
        # log2 of the step at middle quality, its fall from worst to best quality, and the masking power.
        self.step_law = nn.Parameter(torch.tensor([log_step, 5.5, 0.3]))

    def step(self, clues: Tensor, quality: Tensor) -> Tensor:
        middle, fall, masking = self.step_law
        activity = torch.log2(self.log_activity_weights.exp() @ clues)
        return torch.exp2(middle + fall * (0.5 - quality) + masking * (activity - TYPICAL_LOG_ACTIVITY))

    def log_spread(self, clues: Tensor, step: Tensor) -> Tensor:
        weights = self.log_spread_weights.exp()
        return torch.log2(weights[:, :1] + weights[:, 1:] @ clues / step)


class Stage(nn.Module):
    """All the bands on one grid."""

    def __init__(self, bands: tuple[tuple[int, ...], ...], log_steps: list[float]) -> None:
        super().__init__()
        self.rows = [list(band) for band in bands]
        earlier = [sum(len(band) + 1 for band in bands[:index]) for index in range(len(bands))]
        self.bands = [Band(len(b), e, s) for b, e, s in zip(bands, earlier, log_steps, strict=True)]
        self.band_modules = nn.ModuleList(self.bands)

    def forward(
        self, planes: Tensor, means: Tensor, quality: Tensor, rounding: Rounding
    ) -> list[tuple[Tensor, Rounded]]:
        """Each band as decoded, with how it was rounded."""
        batch, _, height, width = planes.shape
        clues, results = _first_clues(means).flatten(2), []
        ordered = planes.flatten(2)[:, [row for rows in self.rows for row in rows]]
        for band, values in zip(self.bands, ordered.split([len(r) for r in self.rows], 1), strict=True):  # type: ignore[no-untyped-call]
            step = band.step(clues, quality.view(-1, 1, 1))
            rounded = rounding(values.abs() / step, band.log_spread(clues, step))
            sizes = (rounded.below + rounded.above) * step
            results.append(((sizes * values.detach().sign()).view(batch, -1, height, width), rounded))
            around = _box(sizes.sum(1).view(batch, 1, height, width)) / 8
            clues = torch.cat([clues, sizes, around.flatten(2)], 1)
        return results
