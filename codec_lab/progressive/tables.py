"""A bundle's `tables.npz`: the weights behind steps and classes as integers, and the token tables."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from codec_lab.crops import Crops
from codec_lab.progressive.bands import TYPICAL_LOG_ACTIVITY, Stage
from codec_lab.progressive.model import ProgressiveModel
from frame_codecs.progressive.bundle import BITSTREAM_VERSION
from frame_codecs.progressive.layout import (
    Q_INDEX_AT_QUALITY_0,
    Q_INDEX_AT_QUALITY_100,
    SCALES,
    TOKEN_BASES,
    q_index_for,
)

Arrays = dict[str, NDArray[Any]]

# The fixed-point formats of the tables, which docs/bitstream.md defines.
_WEIGHT_BITS, _SLOPE_GAIN_BITS, _LOG_BITS, _LAW_BITS = 10, 8, 4, 8
_THRESHOLD_SCALE = 64
# Scale indices are half an octave apart, and this one starts at a magnitude of one step.
_SCALE_OF_ONE_STEP = 7

_SAMPLE_BATCHES, _SAMPLE_BATCH = 40, 16
_TOKEN_WEIGHT_SUM = 2**22
# A float's bits fall short of its log2 by 0.057 on average, and by half a place more once cut short.
_LOG_SHORTFALL = 0.057 + 2.0 ** -(_LOG_BITS + 1)


def integer_tables(model: ProgressiveModel, crops: Crops) -> Arrays:
    middles = (torch.arange(SCALES) + 0.5 - _SCALE_OF_ONE_STEP) / 2
    middles[0] -= 1
    arrays = {
        "version": np.array(BITSTREAM_VERSION),
        "token_weights": _token_weights(model, crops),
        "top_step_law": _step_law(*model.top_step_law.tolist()),
        "slope_gains": _scaled(model.slope_gains, 2**_SLOPE_GAIN_BITS),
        "zero_thresholds": _scaled(model.rounding.zero_threshold(middles), _THRESHOLD_SCALE),
        "threshold": _scaled(model.rounding.thresholds[2], _THRESHOLD_SCALE),
    }
    stages = {"detail": model.detail} | {
        f"pyramid{level}": stage for level, stage in enumerate(model.pyramid)
    }
    for name, stage in stages.items():
        assert isinstance(stage, Stage)
        for index, band in enumerate(stage.bands):
            # The first weight of each never rounds to zero, which has no log.
            spread = _scaled(band.log_spread_weights.exp(), 2**_WEIGHT_BITS)
            activity = _scaled(band.log_activity_weights.exp()[0], 2**_WEIGHT_BITS)
            spread[:, 0], activity[0] = np.maximum(spread[:, 0], 1), max(activity[0], 1)
            arrays[f"{name}.{index}.spread"], arrays[f"{name}.{index}.activity"] = spread, activity
            arrays[f"{name}.{index}.step_law"] = _step_law(*band.step_law.tolist())
    return arrays


def _scaled(weights: torch.Tensor, scale: int) -> NDArray[np.int32]:
    return np.asarray(np.rint(weights.detach().numpy() * scale), np.int32)


def _step_law(middle: float, fall: float, masking: float = 0) -> NDArray[np.int32]:
    octave = 2 ** (_LOG_BITS + _LAW_BITS)
    per_level = round(-fall * octave / (Q_INDEX_AT_QUALITY_100 - Q_INDEX_AT_QUALITY_0))
    per_activity = round(masking * 2**_LAW_BITS)
    typical_activity = (TYPICAL_LOG_ACTIVITY + _WEIGHT_BITS - _LOG_SHORTFALL) * 2**_LOG_BITS
    start = middle * octave - per_level * q_index_for(50) - per_activity * typical_activity
    return np.array([round(start) + 2 ** (_LAW_BITS - 1), per_level, per_activity], np.int32)


def _token_weights(model: ProgressiveModel, crops: Crops) -> NDArray[np.int32]:
    """How often each token came in each class, over crops at every quality."""
    rng, counts = np.random.default_rng(0), np.zeros((SCALES, len(TOKEN_BASES)))
    for _ in range(_SAMPLE_BATCHES):
        batch = torch.from_numpy(crops.batch(_SAMPLE_BATCH, rng)).float()
        with torch.no_grad():
            rounded = model.quantise(batch, torch.linspace(0, 1, _SAMPLE_BATCH)).rounded
        for below, above, log_spread in rounded:
            classes = (2 * log_spread + _SCALE_OF_ONE_STEP).clamp(0, SCALES - 1).long().numpy()
            tokens = np.searchsorted(TOKEN_BASES, (below + above).round().numpy().ravel(), "right") - 1
            np.add.at(counts, (classes.ravel(), tokens), 1)
    # A thin, heavy-tailed prior keeps rare classes sound, and leaves no token too dear.
    expected = np.exp2((np.arange(SCALES)[:, None] + 0.5 - _SCALE_OF_ONE_STEP) / 2)
    beyond = (1 + np.append(TOKEN_BASES, np.inf) / (2 * expected)) ** -2.0
    counts += 200 * -np.diff(beyond, axis=1)
    return np.asarray(np.rint(_TOKEN_WEIGHT_SUM * counts / counts.sum(1, keepdims=True)), np.int32)
