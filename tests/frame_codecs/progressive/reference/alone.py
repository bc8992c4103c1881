"""A frame coded alone: two channels for its mean planes' pyramid, then one for each detail band."""

from collections.abc import Iterator

import numpy as np

from tests.frame_codecs.progressive.reference import pyramid
from tests.frame_codecs.progressive.reference.arrays import Ints
from tests.frame_codecs.progressive.reference.bundle import Band, Model
from tests.frame_codecs.progressive.reference.clues import Blocks, Clues, mean_clues
from tests.frame_codecs.progressive.reference.exchange import Exchange, Walk, amounts_of
from tests.frame_codecs.progressive.reference.habits import Habits
from tests.frame_codecs.progressive.reference.layout import MEAN_PLANES, PLANES, PYRAMID_LEVELS
from tests.frame_codecs.progressive.reference.state import (
    LATENT_LIMIT,
    Assembly,
    Channel,
    LatentState,
    grid_shape,
    limited,
)
from tests.frame_codecs.progressive.reference.steps import steps_for
from tests.frame_codecs.progressive.reference.values import Sparse, ValueReader


def _top_step(model: Model, level: int) -> int:
    return int(steps_for(model.top_step_law, level, np.zeros(1, np.int32))[0])


def read_top(reader: ValueReader, model: Model, level: int, size: tuple[int, int]) -> Ints:
    height, width = pyramid.level_shapes(grid_shape(size))[0]
    counts = np.concatenate([reader.get_alike(planes * height * width) for planes in (1, 2)]).reshape(
        3, height, width
    )
    counts[:, :, 0] = counts[:, :, 0].cumsum(1)
    return limited(counts.cumsum(2) * _top_step(model, level), LATENT_LIMIT << PYRAMID_LEVELS).astype(
        np.int32
    )


def walk_alone(model: Model, exchange: Exchange, level: int, size: tuple[int, int], top: Ints) -> Walk:
    shape, means = grid_shape(size), top
    for stage in range(PYRAMID_LEVELS - 1):
        means = _doubled(model, exchange, level, stage, means, shape)
    rough = _doubled(model, None, level, PYRAMID_LEVELS - 1, means, shape)
    latent = np.zeros((PLANES, *shape), np.int16)
    latent[list(MEAN_PLANES)] = rough
    start = LatentState(size, latent, np.full(shape, level, np.uint8), np.zeros(shape, np.uint8), Habits())
    every_block = np.arange(rough[0].size)
    assembly = Assembly(start, every_block, every_block)
    yield assembly

    means = _doubled(model, exchange, level, PYRAMID_LEVELS - 1, means, shape)
    gained = Sparse(np.arange(means.size), (means - rough).ravel())
    assembly.channels.append(Channel([(list(MEAN_PLANES), gained)]))
    yield assembly

    for band, amounts in _bands(model.detail, exchange, level, -1, means):
        assembly.channels.append(Channel([(band.planes, amounts)]))
        yield assembly


def _doubled(
    model: Model, exchange: Exchange | None, level: int, stage: int, means: Ints, shape: tuple[int, int]
) -> Ints:
    """The next level down. Without an exchange, the best guess at it."""
    differences = pyramid.expected_differences(means, model.slope_gains[stage])
    if exchange is not None:
        for band, amounts in _bands(model.pyramid[stage], exchange, level, stage, means, differences):
            differences.ravel()[amounts.places + band.planes[0] * means[0].size] += amounts.values
    merged = pyramid.merge(means, differences, pyramid.level_shapes(shape)[stage + 1])
    return limited(merged, LATENT_LIMIT << (PYRAMID_LEVELS - 1 - stage))


def _bands(
    bands: list[Band], exchange: Exchange, level: int, stage: int, means: Ints, expected: Ints | None = None
) -> Iterator[tuple[Band, Sparse]]:
    blocks = Blocks((means.shape[1], means.shape[2]))
    clues = Clues(bands, blocks, blocks.pick(mean_clues(means.astype(np.float32))))
    for band in bands:
        steps = steps_for(band.step_law, level, clues.activity_log(band))
        amounts = amounts_of(
            exchange.band(stage, band.planes, steps, clues.classes(band, steps), expected), steps
        )
        yield band, amounts
        clues.add(band, amounts)
