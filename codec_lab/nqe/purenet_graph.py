"""PURENET as an ONNX graph, and back. Its weights are stored at half precision, under their own names."""

import numpy as np
import onnx
import torch
from torch import nn

from codec_lab.graph_builder import GraphBuilder
from codec_lab.nqe.purenet import (
    COARSE_GAIN,
    FULL_SIZE_CHANNELS,
    LEVELS_PER_UNIT,
    SHORTCUT_COSINES,
    Purenet,
    ResidualConcatenation,
    Shortcut,
)
from frame_codecs.nqe.topology import MID_GREY


def purenet_graph(purenet: Purenet, code_bits: int, refined: bool = True) -> bytes:
    """From codes to a BGR picture. Unless `refined`, each patch is decoded alone."""
    graph = GraphBuilder("firstk PURENET")
    names = {weights: name for name, weights in purenet.named_parameters()}
    codes = graph.input("codes", np.float32, ("rows", "columns", code_bits))
    rows, columns = graph.Shape(codes, start=0, end=1), graph.Shape(codes, start=1, end=2)

    def stored(weights: nn.Parameter) -> str:
        return graph.cast(graph.named(names[weights], weights.detach().half().numpy()), np.float32)

    def through(layer: nn.Module, x: str) -> str:
        assert isinstance(layer, nn.Conv2d | nn.ConvTranspose2d)
        operator = graph.ConvTranspose if layer.transposed else graph.Conv
        weights = map(stored, layer.parameters())
        return operator(x, *weights, strides=layer.stride, pads=[*layer.padding, *layer.padding])

    def shortcut(way: Shortcut) -> str:
        amounts = graph.MatMul(graph.Reshape(codes, [-1, code_bits]), graph.Transpose(stored(way.mixture)))
        amounts = graph.Reshape(graph.Mul(amounts, graph.Exp(stored(way.log_sizes))), [0, 3, -1])
        amounts = graph.Reshape(graph.MatMul(way.colours.T.numpy(), amounts), [0, 3, SHORTCUT_COSINES, -1])
        return graph.MatMul(way.cosines.T.numpy(), graph.MatMul(amounts, way.cosines.numpy()))

    def residual(block: nn.Module, x: str) -> str:
        assert isinstance(block, ResidualConcatenation)
        return graph.Add(
            x, through(block.second, graph.Concat(x, graph.Relu(through(block.first, x)), axis=1))
        )

    def joined(patches: str) -> str:
        grid = graph.Reshape(patches, graph.Concat(rows, columns, graph.Shape(patches, start=1), axis=0))
        sides = graph.Mul(graph.Concat(rows, columns, axis=0), graph.Shape(patches, start=2))
        return graph.Reshape(
            graph.Transpose(grid, perm=[2, 0, 3, 1, 4]), graph.Concat([1, -1], sides, axis=0)
        )

    features = graph.Reshape(codes, [-1, code_bits, 1, 1])
    for layer in purenet.upsampling:
        features = graph.Relu(through(layer, features))
    colours = joined(graph.Add(shortcut(purenet.shortcut), through(purenet.patch_colours, features)))
    if refined:
        x = graph.Add(joined(features), through(purenet.seams, colours))
        coarse = through(purenet.to_eighth_size, x)
        for block in purenet.eighth_size:
            coarse = residual(block, coarse)
        colours = graph.Add(
            colours, graph.Mul(through(purenet.coarse_colours, coarse), np.float32(COARSE_GAIN))
        )
        x = graph.Add(x, through(purenet.from_eighth_size, coarse))
        for block in purenet.half_size:
            x = residual(block, x)
        x = through(
            purenet.attention, residual(purenet.full_size, graph.Relu(through(purenet.to_full_size, x)))
        )
        values, shares = (
            graph.Slice(x, [at], [at + FULL_SIZE_CHANNELS], [1]) for at in (0, FULL_SIZE_CHANNELS)
        )
        attended = graph.Mul(values, graph.Softmax(shares, axis=1))
        colours = graph.Add(colours, through(purenet.correction_colours, attended))

    levels = graph.Add(graph.Mul(colours, np.float32(LEVELS_PER_UNIT)), np.float32(MID_GREY + 0.5))
    bgr = graph.Transpose(
        graph.Squeeze(graph.Clip(levels, np.float32(0), np.float32(255)), [0]), perm=[1, 2, 0]
    )
    graph.output("bgr", bgr, np.uint8, ("height", "width", 3))
    return graph.serialised()


def read_purenet(purenet: Purenet, graph: bytes) -> None:
    stored = {tensor.name: tensor for tensor in onnx.load_from_string(graph).graph.initializer}
    arrays = {name: onnx.numpy_helper.to_array(stored[name]) for name in purenet.state_dict()}
    purenet.load_state_dict({name: torch.tensor(weights) for name, weights in arrays.items()})
