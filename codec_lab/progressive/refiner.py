"""The decoder's network: it corrects the linear picture, knowing which values were sent and how coarsely."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from frame_codecs.progressive.layout import PLANES
from frame_codecs.progressive.network import BLOCK_WIDTH, FINEST_STEP, PATCH_WIDTH, PIXEL_SCALE, STEP_OCTAVES

# A 4x4 cell holds 16 luma and 2 x 4 chroma samples.
CELL_SAMPLES = (16, 4, 4)


class Refiner(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.read_latent = nn.Conv2d(PLANES, BLOCK_WIDTH, 1)
        self.read_hints = nn.Conv2d(2, BLOCK_WIDTH, 1, bias=False)
        self.look_around = nn.Conv2d(BLOCK_WIDTH, BLOCK_WIDTH, 3, padding=1)
        self.advise = nn.Conv2d(BLOCK_WIDTH, 4 * PATCH_WIDTH, 1)
        self.read_cells = nn.Conv2d(sum(CELL_SAMPLES), PATCH_WIDTH, 3, bias=False)
        self.think = nn.Conv2d(PATCH_WIDTH, PATCH_WIDTH, 3, padding=1)
        self.correct = nn.Conv2d(PATCH_WIDTH, sum(CELL_SAMPLES), 3, padding=1)
        for parameter in self.correct.parameters():
            parameter.data *= 0.05

    def cell_weights(self) -> Tensor:
        """Blind to each plane's level, so that faint artefacts are not drowned by it."""
        planes = self.read_cells.weight.split(CELL_SAMPLES, 1)  # type: ignore[no-untyped-call]
        return torch.cat([plane - plane.mean((1, 2, 3), keepdim=True) for plane in planes], 1)

    def forward(self, latent: Tensor, luma: Tensor, chroma: Tensor, hints: Tensor) -> tuple[Tensor, Tensor]:
        """`hints` holds, for each block, its coarseness (1 - quality) and the share of channels cut off."""
        step = FINEST_STEP * torch.exp2(STEP_OCTAVES * hints[:, :1])
        blocks = functional.relu(
            self.read_latent(functional.softsign(latent / step)) + self.read_hints(hints)
        )
        blocks = functional.relu(self.look_around(blocks) + blocks)
        advice = functional.pixel_shuffle(self.advise(blocks), 2)

        scale = functional.interpolate(PIXEL_SCALE * step.sqrt(), scale_factor=2)
        cells = torch.cat([functional.pixel_unshuffle(luma, 4), functional.pixel_unshuffle(chroma, 2)], 1)
        seen = functional.conv2d(functional.pad(cells, (1, 1, 1, 1), mode="replicate"), self.cell_weights())
        seen = functional.relu(seen / scale + advice)
        seen = functional.relu(self.think(seen) + seen)
        cells = cells + self.correct(seen) * scale
        return functional.pixel_shuffle(cells[:, :16], 4), functional.pixel_shuffle(cells[:, 16:], 2)
