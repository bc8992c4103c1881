"""A bundle's three ONNX graphs: the encoder, its exact inverse for motion, and the decoder."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import Tensor, nn

from codec_lab.graph_builder import GraphBuilder, Operand
from codec_lab.progressive import refiner
from codec_lab.progressive.integer_transform import EDGE_SCALE, Lapped
from frame_codecs.progressive.bundle import INVERSE_BANK_SCALE, INVERSE_EDGE_SCALE
from frame_codecs.progressive.layout import LATENT_LIMIT, LUMA_PLANES, PLANES, UNITS_PER_LEVEL
from frame_codecs.progressive.network import FINEST_STEP, PIXEL_SCALE, STEP_OCTAVES

_LATENT_SHAPE = (PLANES, "rows", "columns")
_PLANE_SHAPES = {"luma": (1, "height", "width"), "chroma": (2, "half_height", "half_width")}
_LATENT_PARTS = ([0], [LUMA_PLANES]), ([LUMA_PLANES], [PLANES])
_END = 2**62


def _filter_edges(graph: GraphBuilder, planes: str, matrix: str, side: int, unit: np.floating[Any]) -> str:
    """Down and then across. The outer half blocks have no edge, and are only multiplied by `unit`."""
    half = side // 2
    for axis in (1, 2):
        first, inner, last = (
            graph.Slice(planes, [start], [end], [axis])
            for start, end in ((0, half), (half, -half), (-half, _END))
        )
        if axis == 1:
            runs = graph.Reshape(inner, graph.Concat([-1, side], graph.Shape(inner, start=2), axis=0))
            filtered = graph.MatMul(matrix, runs)
        else:
            filtered = graph.MatMul(graph.Reshape(inner, [-1, side]), graph.Transpose(matrix))
        inner = graph.Reshape(filtered, graph.Shape(inner))
        planes = graph.Concat(graph.Mul(first, unit), inner, graph.Mul(last, unit), axis=axis)
    return planes


def encoder_graph(transforms: tuple[Lapped, Lapped]) -> bytes:
    """The weights are 8-bit and every scale a power of two, so float32 runs it with no error at all."""
    graph, parts = GraphBuilder("firstk encoder"), []
    for (name, shape), lapped in zip(_PLANE_SHAPES.items(), transforms, strict=True):
        side = len(lapped.edges)
        planes = graph.cast(graph.input(name, np.int16, shape), np.float32)
        # Each direction doubles, which leaves the two bits of fraction that latent units have.
        doubling = np.float32(np.sqrt(UNITS_PER_LEVEL))
        edges = graph.Mul(graph.cast(lapped.edges, np.float32), doubling / EDGE_SCALE)
        planes = graph.Floor(_filter_edges(graph, planes, edges, side, doubling))
        bank = graph.Div(graph.cast(lapped.bank, np.float32), np.float32(lapped.bank_scale))
        planes = graph.Conv(graph.Unsqueeze(planes, [0]), bank, strides=[side, side])
        parts.append(
            graph.cast(graph.Clip(planes, np.float32(-LATENT_LIMIT), np.float32(LATENT_LIMIT)), np.int16)
        )
    graph.output("latent", graph.Squeeze(graph.Concat(*parts, axis=1), [0]), np.int16, _LATENT_SHAPE)
    return graph.serialised()


def _unfold(graph: GraphBuilder, samples: str, like: str, side: int) -> str:
    """DepthToSpace onto the grid of `like`, as two plain transposes, which take half the time or less."""
    rows, columns = graph.Shape(like, start=-2, end=-1), graph.Shape(like, start=-1)
    across = graph.Transpose(
        graph.Reshape(samples, graph.Concat([-1, side], graph.Mul(rows, columns), axis=0)), perm=[0, 2, 1]
    )
    width = graph.Mul(columns, [side])
    down = graph.Transpose(
        graph.Reshape(across, graph.Concat([-1, side], rows, width, axis=0)), perm=[0, 2, 1, 3]
    )
    return graph.Reshape(down, graph.Concat([-1], graph.Mul(rows, [side]), width, axis=0))


def _to_pixels(graph: GraphBuilder, latent: str, index: int, bank: NDArray[Any], edges: NDArray[Any]) -> str:
    samples = graph.MatMul(bank, graph.Reshape(graph.Slice(latent, *_LATENT_PARTS[index], [0]), [0, -1]))
    planes = _unfold(graph, samples, latent, len(edges))
    return _filter_edges(graph, planes, graph.Identity(edges), len(edges), edges.dtype.type(1))


def inverse_graph(transforms: tuple[Lapped, Lapped]) -> bytes:
    """Both ends predict from this, so it must be exact: its weights are binary fractions, run in float64."""
    graph = GraphBuilder("firstk inverse")
    latent = graph.cast(graph.input("latent", np.int16, _LATENT_SHAPE), np.float64)
    for index, (name, shape) in enumerate(_PLANE_SHAPES.items()):
        bank, edges = transforms[index].inverse()
        bank = np.rint(bank * INVERSE_BANK_SCALE) / INVERSE_BANK_SCALE
        edges = np.rint(edges * INVERSE_EDGE_SCALE) / INVERSE_EDGE_SCALE
        planes = graph.Add(_to_pixels(graph, latent, index, bank, edges), np.float64(128.5))
        graph.output(name, graph.Clip(planes, np.float64(0), np.float64(255)), np.uint8, shape)
    return graph.serialised()


def decoder_graph(transforms: tuple[Lapped, Lapped], network: refiner.Refiner) -> bytes:
    graph = GraphBuilder("firstk decoder")
    latent = graph.cast(graph.input("latent", np.int16, _LATENT_SHAPE), np.float32)
    hints = graph.Unsqueeze(graph.input("hints", np.float32, (2, "rows", "columns")), [0])
    parts = []
    for index, lapped in enumerate(transforms):
        planes = _to_pixels(graph, latent, index, *(matrix.astype(np.float32) for matrix in lapped.inverse()))
        # Planes go in as a batch, so that each one's samples end up side by side.
        cells = graph.SpaceToDepth(graph.Unsqueeze(planes, [1]), blocksize=len(lapped.edges) // 2)
        parts.append(graph.Reshape(cells, [1, -1, 0, 0]))
    cells = _refined(graph, network, graph.Unsqueeze(latent, [0]), graph.Concat(*parts, axis=1), hints)

    cells = graph.Clip(graph.Add(cells, np.float32(128.5)), np.float32(0), np.float32(255))
    cells = graph.cast(cells, np.uint8)
    luma_samples = refiner.CELL_SAMPLES[0]
    for (name, shape), span, side in zip(
        _PLANE_SHAPES.items(), ((0, luma_samples), (luma_samples, _END)), (4, 2), strict=True
    ):
        graph.output(
            name, _unfold(graph, graph.Slice(cells, [span[0]], [span[1]], [1]), cells, side), np.uint8, shape
        )
    return graph.serialised()


def _refined(graph: GraphBuilder, network: refiner.Refiner, latent: str, cells: str, hints: str) -> str:
    """`Refiner.forward`, operator for operator."""

    def convolve(
        layer: nn.Conv2d, planes: str, weights: Tensor | None = None, keep_input: bool = False
    ) -> str:
        kernel = (layer.weight if weights is None else weights).detach().numpy().copy()
        if keep_input:
            kernel[:, :, 1, 1] += np.eye(len(kernel))
        bias: list[Operand] = [] if layer.bias is None else [layer.bias.detach().numpy()]
        return graph.Conv(planes, kernel, *bias, pads=[int(layer.padding[0])] * 4)

    octaves = graph.Mul(graph.Slice(hints, [0], [1], [1]), np.float32(STEP_OCTAVES * np.log(2)))
    step = graph.Mul(graph.Exp(octaves), np.float32(FINEST_STEP))
    seen_latent = convolve(network.read_latent, graph.Div(latent, graph.Add(graph.Abs(latent), step)))
    blocks = graph.Relu(graph.Add(seen_latent, convolve(network.read_hints, hints)))
    blocks = graph.Relu(convolve(network.look_around, blocks, keep_input=True))
    advice = graph.Unsqueeze(_unfold(graph, convolve(network.advise, blocks), hints, 2), [0])

    scale = graph.Mul(graph.Sqrt(step), np.float32(PIXEL_SCALE))
    scale = graph.Resize(
        scale,
        "",
        np.array([1, 1, 2, 2], np.float32),
        coordinate_transformation_mode="asymmetric",
        nearest_mode="floor",
    )
    padded = graph.Pad(cells, [0, 0, 1, 1] * 2, mode="edge")
    seen = convolve(network.read_cells, padded, network.cell_weights())
    seen = graph.Relu(graph.Add(graph.Div(seen, scale), advice))
    seen = graph.Relu(convolve(network.think, seen, keep_input=True))
    return graph.Add(cells, graph.Mul(convolve(network.correct, seen), scale))
