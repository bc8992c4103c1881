"""The first channel of a predicted frame, in the bitstream: exposure, motion, and each block's mode."""

from dataclasses import dataclass, replace

import numpy as np

from frame_codecs.progressive.arrays import Bytes, Ints
from frame_codecs.progressive.bundle import Model
from frame_codecs.progressive.maps import COMMON, IDLE, OTHER, read_map, write_map
from frame_codecs.progressive.motion import moved
from frame_codecs.progressive.predicted import Plan
from frame_codecs.progressive.prediction import UNIT_GAIN, Exposure, Prediction
from frame_codecs.progressive.state import LatentState
from frame_codecs.progressive.steps import BEST_LEVEL
from frame_codecs.progressive.values import ValueReader, ValueWriter
from frame_codecs.progressive.vectors import read_vectors, tile_shape, write_vectors

MODE_FAMILIES = (IDLE, COMMON, COMMON, OTHER)
GAINS = range(UNIT_GAIN // 2, 2 * UNIT_GAIN + 1)
OFFSETS = range(-4096, 4096, 8)
SHARPEN_GAINS = range(0, 128, 4)


@dataclass(frozen=True, eq=False)
class Changes:
    """An encoder's findings that hold at every level."""

    prediction: Prediction
    exposure: Exposure
    usual_vector: Ints


def write_changes(writer: ValueWriter, changes: Changes, level: int, sharpen_gain: int, modes: Bytes) -> Plan:
    prediction, exposure = changes.prediction, changes.exposure
    habits = prediction.reference.habits
    writer.put_number(SHARPEN_GAINS.index(sharpen_gain), len(SHARPEN_GAINS))
    writer.put_number(exposure != Exposure(), 2)
    if exposure != Exposure():
        writer.put_number(GAINS.index(exposure.gain), len(GAINS))
        writer.put_number(OFFSETS.index(exposure.offset), len(OFFSETS))
    writer.put_number(prediction.vectors is not None, 2)
    if prediction.vectors is not None:
        habits = replace(
            habits, motion=write_vectors(writer, prediction.vectors, changes.usual_vector, habits.motion)
        )
    habits = replace(
        habits, modes=write_map(writer, modes, prediction.moved_blocks, MODE_FAMILIES, habits.modes)
    )
    return Plan(level, min(level + sharpen_gain, BEST_LEVEL), modes, habits)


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
