"""A very small network that guesses, for each cell of a feature map, the score of an object there."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frame_codecs.vision.detections import Floats


@dataclass(frozen=True)
class Probe:
    # From a cell's features to a few clues, shaped (channels, clues).
    clue_weights: Floats
    clue_biases: Floats
    # From the clues of a 3×3 neighbourhood.
    hidden_weights: Floats
    hidden_biases: Floats
    output_weights: Floats
    output_bias: Floats

    def log2_scores(self, features: Floats) -> Floats:
        """From (channels, height, width) to (height, width)."""
        channels, height, width = features.shape
        clues = features.reshape(channels, -1).T @ self.clue_weights + self.clue_biases
        around = neighbourhoods(clues.reshape(height, width, -1)).reshape(height * width, -1)
        hidden = np.maximum(around @ self.hidden_weights + self.hidden_biases, 0)
        log_odds = (hidden @ self.output_weights + self.output_bias).reshape(height, width)
        return np.asarray(-np.logaddexp(0, -log_odds) / np.log(2), np.float32)


def neighbourhoods(cells: Floats) -> Floats:
    """From (height, width, values) to (height, width, 3, 3, values), with zeros beyond the border."""
    windows = sliding_window_view(np.pad(cells, ((1, 1), (1, 1), (0, 0))), (3, 3), (0, 1))
    return windows.transpose(0, 1, 3, 4, 2)
