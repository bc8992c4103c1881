"""Builds `frame_codecs/progressive/renderer.onnx`: the rendering network's convolutions, without weights.

After a change, write the file again with `python -m codec_lab.progressive.render_graph`.
"""

import numpy as np

from codec_lab.graph_builder import GraphBuilder
from frame_codecs.progressive.bundle import SHIPPED, Model
from frame_codecs.progressive.network import GRAPH_FILE, PATCH_SAMPLES, network_weights
from frame_codecs.progressive.state import BLOCK_STRIDE

_TO_CHANNELS_FIRST, _TO_CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]


def render_graph() -> bytes:
    """From `features`, `patches` and each block's `inverse_scale`, to a correction for each patch."""
    graph = GraphBuilder("firstk renderer")
    for name, weights in network_weights(Model(SHIPPED)).items():
        graph.external(name, weights.dtype, weights.shape)
    features = graph.input("features", np.float32, (1, "rows", "columns", BLOCK_STRIDE))
    patches = graph.input("patches", np.float32, (1, "padded_rows", "padded_columns", PATCH_SAMPLES))
    inverse_scale = graph.input("inverse_scale", np.float32, (1, "rows", 1, "columns", 1))

    blocks = graph.Transpose(features, perm=_TO_CHANNELS_FIRST)
    blocks = graph.Relu(graph.Conv(blocks, "read_features", "read_features_bias"))
    blocks = graph.Relu(graph.Conv(blocks, "around", "around_bias", pads=[1] * 4))
    # Each block advises its 2x2 patches. One product for each row of patches gives them in raster order,
    # shaped (1, rows, 2, columns, 2 * PATCH_WIDTH).
    blocks = graph.Unsqueeze(graph.Transpose(blocks, perm=_TO_CHANNELS_LAST), [2])
    advice = graph.Add(graph.MatMul(blocks, "advise"), "advise_bias")

    seen = graph.Conv(graph.Transpose(patches, perm=_TO_CHANNELS_FIRST), "read_patches")
    seen = graph.Transpose(seen, perm=_TO_CHANNELS_LAST)
    advised = graph.Add(graph.Mul(graph.Reshape(seen, graph.Shape(advice)), inverse_scale), advice)
    seen = graph.Transpose(graph.Reshape(graph.Relu(advised), graph.Shape(seen)), perm=_TO_CHANNELS_FIRST)
    seen = graph.Relu(graph.Conv(seen, "hidden", "hidden_bias", pads=[1] * 4))
    corrections = graph.Conv(seen, "correct", "correct_bias", pads=[1] * 4)
    shape = (1, "patch_rows", "patch_columns", PATCH_SAMPLES)
    graph.output("corrections", graph.Transpose(corrections, perm=_TO_CHANNELS_LAST), np.float32, shape)
    return graph.serialised(checked=False)


if __name__ == "__main__":
    GRAPH_FILE.write_bytes(render_graph())
