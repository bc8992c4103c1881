"""The rendering network, as the ONNX graph that is run.

A bundle's `decoder.onnx` goes all the way from the latent to pixels, and spends a third of its time on the
inverse transform and on rearranging tensors. The native core does those parts faster, so the graph here has
only the convolutions, with the same weights. The tests hold its pictures to those of `decoder.onnx`.
"""

import numpy as np
from numpy.typing import NDArray

from frame_codecs.graph_builder import GraphBuilder
from frame_codecs.progressive.bundle import DECODER, Model
from frame_codecs.progressive.layout import MAX_Q_INDEX, PLANES, Q_INDEX_AT_QUALITY_0, Q_INDEX_AT_QUALITY_100
from frame_codecs.progressive.state import BLOCK_STRIDE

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
_TO_CHANNELS_FIRST, _TO_CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]


def render_hints() -> NDArray[np.float32]:
    """For each quantiser index: its coarseness, its typical step, and the unit of its pixels."""
    quality = (np.arange(MAX_Q_INDEX + 1) - Q_INDEX_AT_QUALITY_0) / (
        Q_INDEX_AT_QUALITY_100 - Q_INDEX_AT_QUALITY_0
    )
    step = FINEST_STEP * 2 ** (STEP_OCTAVES * (1 - quality))
    return np.stack([1 - quality, step, PIXEL_SCALE * np.sqrt(step)], 1).astype(np.float32)


def network_graph(model: Model) -> bytes:
    """From `features`, `patches` and each block's `inverse_scale`, to a correction for each patch."""
    weights = model.weights_of(DECODER, _SHAPES, "rendering network")
    read_latent, read_bias, read_hints, around, around_bias, advise, advise_bias = weights[4:11]
    read_patches, hidden, hidden_bias, correct, correct_bias = weights[11:]
    graph = GraphBuilder("firstk renderer")

    def channels_last_input(name: str, rows: str, columns: str, channels: int) -> str:
        tensor = graph.input(name, np.float32, (1, rows, columns, channels))
        return graph.Transpose(tensor, perm=_TO_CHANNELS_FIRST)

    # The hints ride in the padding of each block's coefficients.
    padding = np.zeros((BLOCK_WIDTH, BLOCK_STRIDE - PLANES - 2, 1, 1), np.float32)
    read_features = np.concatenate([read_latent, read_hints, padding], 1)
    blocks = channels_last_input("features", "rows", "columns", BLOCK_STRIDE)
    blocks = graph.Relu(graph.Conv(blocks, read_features, read_bias))
    blocks = graph.Relu(graph.Conv(blocks, around, around_bias, pads=[1] * 4))

    # Each block advises its 2x2 patches. One product for each row of patches gives them in raster order,
    # shaped (1, rows, 2, columns, 2 * PATCH_WIDTH).
    by_row = advise.reshape(PATCH_WIDTH, 2, 2, BLOCK_WIDTH).transpose(1, 3, 2, 0).reshape(2, BLOCK_WIDTH, -1)
    bias_by_row = advise_bias.reshape(PATCH_WIDTH, 2, 2).transpose(1, 2, 0).reshape(2, 1, -1)
    blocks = graph.Unsqueeze(graph.Transpose(blocks, perm=_TO_CHANNELS_LAST), [2])
    advice = graph.Add(graph.MatMul(blocks, by_row), bias_by_row)

    patches = channels_last_input("patches", "padded_patch_rows", "padded_patch_columns", PATCH_SAMPLES)
    seen = graph.Transpose(graph.Conv(patches, read_patches[:, _SAMPLE_ORDER]), perm=_TO_CHANNELS_LAST)
    inverse_scale = graph.input("inverse_scale", np.float32, (1, "rows", 1, "columns", 1))
    advised = graph.Add(graph.Mul(graph.Reshape(seen, graph.Shape(advice)), inverse_scale), advice)
    seen = graph.Transpose(graph.Reshape(graph.Relu(advised), graph.Shape(seen)), perm=_TO_CHANNELS_FIRST)
    seen = graph.Relu(graph.Conv(seen, hidden, hidden_bias, pads=[1] * 4))
    corrections = graph.Conv(seen, correct[_SAMPLE_ORDER], correct_bias[_SAMPLE_ORDER], pads=[1] * 4)
    shape = (1, "patch_rows", "patch_columns", PATCH_SAMPLES)
    graph.output("corrections", graph.Transpose(corrections, perm=_TO_CHANNELS_LAST), np.float32, shape)
    return graph.serialised()
