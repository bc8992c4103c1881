"""The first channel of a predicted frame, in the bitstream: exposure, motion, and each block's mode."""

from dataclasses import replace

import numpy as np

from tests.frame_codecs.progressive.reference.bundle import Model
from tests.frame_codecs.progressive.reference.maps import COMMON, IDLE, OTHER, read_map
from tests.frame_codecs.progressive.reference.motion import moved
from tests.frame_codecs.progressive.reference.predicted import Plan
from tests.frame_codecs.progressive.reference.prediction import UNIT_GAIN, Exposure, Prediction
from tests.frame_codecs.progressive.reference.state import LatentState
from tests.frame_codecs.progressive.reference.steps import BEST_LEVEL
from tests.frame_codecs.progressive.reference.values import ValueReader
from tests.frame_codecs.progressive.reference.vectors import read_vectors, tile_shape

MODE_FAMILIES = (IDLE, COMMON, COMMON, OTHER)
GAINS = range(UNIT_GAIN // 2, 2 * UNIT_GAIN + 1)
OFFSETS = range(-4096, 4096, 8)
SHARPEN_GAINS = range(0, 128, 4)


def read_changes(
    reader: ValueReader, model: Model, level: int, reference: LatentState
) -> tuple[Prediction, Plan]:
    habits, latent, vectors = reference.habits, reference.latent, None
    sharpen_gain = SHARPEN_GAINS[reader.get_number(len(SHARPEN_GAINS))]
    if reader.get_number(2):
        latent = Exposure(*(span[reader.get_number(len(span))] for span in (GAINS, OFFSETS))).applied(latent)
    in_place = latent
    if reader.get_number(2):
        vectors, motion = read_vectors(reader, tile_shape(reference.levels.shape), habits.motion)
        habits = replace(habits, motion=motion)
        if np.any(vectors):
            latent = moved(model, latent, vectors)
    prediction = Prediction(model, reference, in_place, latent, vectors)
    modes = read_map(reader, prediction.moved_blocks, MODE_FAMILIES, habits.modes)
    return prediction, Plan(
        level, min(level + sharpen_gain, BEST_LEVEL), modes.symbols, replace(habits, modes=modes)
    )
