"""The rendering network's constants, and its weights in the form that `renderer.onnx` takes them.

A bundle's `decoder.onnx` goes all the way from the latent to pixels, and spends a third of its time on the
inverse transform and on rearranging tensors. The native core does those parts faster. So what runs is
`renderer.onnx`, which has only the convolutions, with the weights of `decoder.onnx`. Tests hold the two to
the same pictures.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from frame_codecs.progressive.bundle import DECODER, Model
from frame_codecs.progressive.layout import MAX_Q_INDEX, PLANES, Q_INDEX_AT_QUALITY_0, Q_INDEX_AT_QUALITY_100
from frame_codecs.progressive.state import BLOCK_STRIDE

GRAPH_FILE = Path(__file__).parent / "renderer.onnx"

# The network works on 4x4 patches of the picture, with 16 samples of luma and 4 each of U and V.
PATCH_SAMPLES = 24
# Its channels for each patch, and for each block.
PATCH_WIDTH, BLOCK_WIDTH = 24, 32
# The step that it takes as typical of the best quality, and the octaves from there to the worst.
FINEST_STEP, STEP_OCTAVES = 24.0, 5.5
# It sees pixels, and corrects them, in units of this times the square root of the step.
PIXEL_SCALE = 1.5
# An output depends on the blocks up to this far away.
REACH_BLOCKS = 2

_SHAPES: list[tuple[int, ...]] = [
    *[(64, 64), (8, 8), (32, 20), (4, 4)],
    *[(BLOCK_WIDTH, PLANES, 1, 1), (BLOCK_WIDTH,), (BLOCK_WIDTH, 2, 1, 1)],
    *[(BLOCK_WIDTH, BLOCK_WIDTH, 3, 3), (BLOCK_WIDTH,)],
    *[(4 * PATCH_WIDTH, BLOCK_WIDTH, 1, 1), (4 * PATCH_WIDTH,)],
    (PATCH_WIDTH, PATCH_SAMPLES, 3, 3),
    *[(PATCH_WIDTH, PATCH_WIDTH, 3, 3), (PATCH_WIDTH,)],
    *[(PATCH_SAMPLES, PATCH_WIDTH, 3, 3), (PATCH_SAMPLES,)],
]
# The native core interleaves a patch's U and V samples.
_SAMPLE_ORDER = [*range(16), 16, 20, 17, 21, 18, 22, 19, 23]


def render_hints() -> NDArray[np.float32]:
    """For each quantiser index: its coarseness, its typical step, and the unit of its pixels."""
    quality = (np.arange(MAX_Q_INDEX + 1) - Q_INDEX_AT_QUALITY_0) / (
        Q_INDEX_AT_QUALITY_100 - Q_INDEX_AT_QUALITY_0
    )
    step = FINEST_STEP * 2 ** (STEP_OCTAVES * (1 - quality))
    return np.stack([1 - quality, step, PIXEL_SCALE * np.sqrt(step)], 1).astype(np.float32)


def network_weights(model: Model) -> dict[str, NDArray[np.float32]]:
    weights = model.weights_of(DECODER, _SHAPES, "rendering network")
    read_latent, read_bias, read_hints, around, around_bias, advise, advise_bias = weights[4:11]
    read_patches, hidden, hidden_bias, correct, correct_bias = weights[11:]
    # The hints take the place of the padding after each block's coefficients.
    padding = np.zeros((BLOCK_WIDTH, BLOCK_STRIDE - PLANES - 2, 1, 1))
    arranged = {
        "read_features": np.concatenate([read_latent, read_hints, padding], 1),
        "read_features_bias": read_bias,
        "around": around,
        "around_bias": around_bias,
        # One matrix for each of a block's two rows of patches.
        "advise": advise.reshape(PATCH_WIDTH, 2, 2, -1).transpose(1, 3, 2, 0).reshape(2, BLOCK_WIDTH, -1),
        "advise_bias": advise_bias.reshape(PATCH_WIDTH, 2, 2).transpose(1, 2, 0).reshape(2, 1, -1),
        "read_patches": read_patches[:, _SAMPLE_ORDER],
        "hidden": hidden,
        "hidden_bias": hidden_bias,
        "correct": correct[_SAMPLE_ORDER],
        "correct_bias": correct_bias[_SAMPLE_ORDER],
    }
    return {name: np.array(each, np.float32, order="C") for name, each in arranged.items()}
