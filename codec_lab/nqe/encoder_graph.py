"""The encoder as an ONNX graph in 8-bit integers. It unpacks its own weights when it is loaded."""

import math

import numpy as np

from codec_lab.graph_builder import GraphBuilder
from frame_codecs.nqe.topology import MID_GREY, PATCH_PX, Layer, encoder_layers
from frame_codecs.nqe.weights import IntegerWeights, level_values, pack

_ONE = np.float32(1)


def encoder_graph(weights: IntegerWeights) -> bytes:
    graph = GraphBuilder("firstk NQE encoder")
    *convolutions, depthwise, dense = encoder_layers(weights.width)
    x, zero = graph.input("patches", np.uint8, ("count", 3, PATCH_PX, PATCH_PX)), MID_GREY
    for layer in convolutions:
        biases = weights.biases if layer is convolutions[0] else np.zeros(layer.outputs, np.int32)
        x = _convolve(graph, x, zero, layer, weights, biases)
        # A sign's −1 and 1 are held as 0 and 2.
        zero = int(layer.activation == "sign")

    # These sums are small whole numbers, which float32 holds exactly.
    signs, mixture = (graph.cast(_levels(graph, layer, weights), np.float32) for layer in (depthwise, dense))
    sums = graph.Conv(graph.Conv(graph.cast(x, np.float32), signs, group=depthwise.groups), mixture)
    bits = graph.GreaterOrEqual(graph.Flatten(sums), np.float32(0))
    graph.output("bits", bits, np.uint8, ("count", dense.outputs))
    return graph.serialised()


def _convolve(
    graph: GraphBuilder, x: str, zero: int, layer: Layer, weights: IntegerWeights, biases: np.ndarray
) -> str:
    """QLinearConv ends by scaling, rounding and clipping to a byte, which is most of each activation."""
    if layer.activation == "hwmsb":
        # Rounding (2 × sum + 1 − unit) / (2 × unit) gives the floor of sum / unit, and never meets a tie.
        unit = 1 << weights.reference_bits[layer.name]
        gain, offset, divisor = 2, 1 - unit, 2 * unit
    else:
        # Below 0 this gives 0, and otherwise at least 2.
        gain, offset, divisor = 2, 2, 1
    levels = graph.cast(graph.Mul(_levels(graph, layer, weights), np.int32(gain)), np.int8)
    x = graph.QLinearConv(
        *(x, _ONE, np.uint8(zero)),
        *(levels, _ONE, np.int8(0)),
        *(np.float32(divisor), np.uint8(0), (gain * biases + offset).astype(np.int32)),
        group=layer.groups,
        pads=[layer.padding_px] * 4,
    )
    if layer.pooled:
        x = graph.MaxPool(x, kernel_shape=[2, 2], strides=[2, 2])
    if layer.shuffled:
        x = graph.Gather(x, layer.shuffle_order, axis=1)
    if layer.activation != "hwmsb":
        return graph.Clip(x, np.uint8(0), np.uint8(2 if layer.activation == "sign" else 1))
    places = np.array([min(number.bit_length(), 3) for number in range(256)], np.uint8)
    return graph.Gather(places, graph.cast(x, np.int32))


def _levels(graph: GraphBuilder, layer: Layer, weights: IntegerWeights) -> str:
    powers = np.int32(1) << np.arange(8, dtype=np.int32)
    packed = graph.cast(pack(weights.levels[layer.name], layer)[:, None], np.int32)
    bits = graph.Reshape(graph.Mod(graph.Div(packed, powers), np.int32(2)), [-1])
    bits = graph.Slice(bits, [0], [math.prod(layer.weight_shape) * layer.bits_per_weight])
    ranks = graph.MatMul(graph.Reshape(bits, [*layer.weight_shape, -1]), powers[: layer.bits_per_weight])
    return graph.Gather(level_values(layer).astype(np.int32), ranks)
