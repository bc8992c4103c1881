"""A predicted frame: how each block changes, then what the prediction left, in the usual channels."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from tests.frame_codecs.progressive.reference.arrays import Bytes, Index, Ints, Shorts, Wholes
from tests.frame_codecs.progressive.reference.clues import WEIGHT_BITS, Blocks, Clues, classes_for, mean_clues
from tests.frame_codecs.progressive.reference.exchange import Exchange, Walk, amounts_of
from tests.frame_codecs.progressive.reference.habits import Habits, Tally
from tests.frame_codecs.progressive.reference.layout import MEAN_PLANES, PLANES
from tests.frame_codecs.progressive.reference.prediction import (
    BAND_OF_PLANE,
    BAND_PLANES,
    MEAN_BANDS,
    Prediction,
)
from tests.frame_codecs.progressive.reference.state import Assembly, Channel, LatentState
from tests.frame_codecs.progressive.reference.values import CLASSES, Sparse


class Mode(IntEnum):
    # Follows its tile if that moved, and otherwise stays exactly as it was.
    SKIP = 0
    CORRECT = 1
    # First drops the prediction's detail, so that a cut or a coarse step leaves no ghost.
    CLEAR = 2
    # Stays in place whatever moves around it, and is corrected at the frame's finer level.
    SHARPEN = 3


DETAIL_PLANES = np.flatnonzero(BAND_OF_PLANE >= MEAN_BANDS)
# By mode: where its contexts start.
_KIND_STARTS = np.array([0, 0, 3 * CLASSES, 6 * CLASSES], np.uint8)


@dataclass(frozen=True, eq=False)
class Plan:
    """What a predicted frame's first channel says, beyond the prediction itself."""

    level: int
    sharpen_level: int
    modes: Bytes
    habits: Habits

    @cached_property
    def chosen(self) -> Index:
        return np.flatnonzero(self.modes != Mode.SKIP)

    @cached_property
    def levels(self) -> Ints:
        return np.where(self.modes == Mode.SHARPEN, self.sharpen_level, self.level).astype(np.int32)


def starting_state(prediction: Prediction, plan: Plan) -> LatentState:
    skipped = plan.modes == Mode.SKIP
    in_place = (plan.modes == Mode.SHARPEN) | (skipped & ~prediction.moved_blocks)
    latent, reference = np.where(in_place, prediction.in_place, prediction.latent), prediction.reference
    latent.reshape(PLANES, -1)[DETAIL_PLANES[:, None], np.flatnonzero(plan.modes == Mode.CLEAR)] = 0
    levels = np.where(skipped, reference.levels, plan.levels).astype(np.uint8)
    lost_channels = reference.lost_channels * skipped
    return replace(reference, latent=latent, levels=levels, lost_channels=lost_channels, habits=plan.habits)


def walk_predicted(exchange: Exchange, prediction: Prediction, plan: Plan, start: LatentState) -> Walk:
    assembly = Assembly(start, plan.chosen, np.flatnonzero(plan.modes == Mode.CLEAR))
    yield assembly
    if not len(chosen := plan.chosen):
        return
    blocks, bands = Blocks(prediction.shape, chosen), _Bands(exchange, prediction, plan, start.latent)
    assembly.channels.append(channel := Channel())
    changes = np.zeros((len(MEAN_PLANES), len(chosen)), np.float32)
    # The luma mean changes most where it slopes, and the chroma means where the luma mean does.
    slope = prediction.mean_clues[:2].take(chosen, 1).sum(0)
    for index, rows in enumerate((changes[:1], changes[1:])):
        steps = bands.steps[index]
        spread = (2 * steps + (4 * np.abs(changes[0]) if index else slope)) * (1 << WEIGHT_BITS - 4)
        rows.put(*bands.code(index, np.tile(classes_for(spread, steps), len(rows)), channel))
    yield assembly

    first = blocks.pick(mean_clues(np.stack([blocks.spread(row) for row in changes])))
    if len(cleared := np.flatnonzero(plan.modes.take(chosen) == Mode.CLEAR)):
        means = start.latent[list(MEAN_PLANES)].astype(np.float32)
        means.reshape(len(means), -1)[:, chosen] += changes
        first[:, cleared] = blocks.pick(mean_clues(means))[:, cleared]
    clues = Clues(prediction.model.detail, blocks, first)
    for index, band in enumerate(prediction.model.detail, MEAN_BANDS):
        assembly.channels.append(channel := Channel())
        amounts = bands.code(index, clues.classes(band, bands.steps[index]), channel)
        yield assembly
        clues.add(band, amounts)


class _Bands:
    """Codes the chosen blocks' bands, each value in the class that its context has earned."""

    def __init__(self, exchange: Exchange, prediction: Prediction, plan: Plan, start: Shorts) -> None:
        self._exchange, chosen = exchange, plan.chosen
        self.steps: Wholes = prediction.steps(chosen, plan.levels.take(chosen))
        self._predicted_sizes = np.abs(start.reshape(PLANES, -1).take(chosen, 1))
        self._kind_starts = _KIND_STARTS.take(plan.modes.take(chosen))
        self._classes = plan.habits.classes_by_context(prediction.model.tables)

    def code(self, band: int, plain_classes: Bytes, channel: Channel) -> Sparse:
        planes, steps = BAND_PLANES[band], self.steps[band]
        contexts = plain_classes.reshape(len(planes), -1) + self._kind_starts
        if band >= MEAN_BANDS:
            sizes, whole_steps = self._predicted_sizes[planes], steps.astype(np.int16)
            contexts += CLASSES * ((sizes > whole_steps >> 2).view(np.uint8) + (sizes >> 1 > whole_steps))
        flat = contexts.ravel()
        found = self._exchange.band(-1, planes, steps, self._classes[band].take(flat))
        amounts = amounts_of(found, steps)
        channel.amounts.append((planes, amounts))
        channel.tallies.append(Tally(band, flat, found))
        return amounts
