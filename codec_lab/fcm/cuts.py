"""The places where a model can be cut, found by its structure alone."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import onnx

Shape = tuple[int, ...]

MOST_TENSORS = 5
# Nearer to either end, one side has next to nothing to do.
EDGE_SHARE_RANGE = (0.05, 0.9)
# A cut is worth listing if no smaller one lies within this much of the work.
NEIGHBOURHOOD_SHARE = 0.035
# The usual cut leaves the server about a fifth of the work, if it can.
USUAL_EDGE_SHARE = 0.82
_JOINS = ("Concat", "Add", "Resize")


@dataclass(frozen=True)
class Cut:
    tensors: tuple[str, ...]
    # Channels, height and width of each.
    shapes: tuple[Shape, ...]
    # Of the model's multiplications.
    edge_share: float

    @property
    def values(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def scale_count(self) -> int:
        return len({shape[1:] for shape in self.shapes})


def usual_cut(cuts: Sequence[Cut]) -> Cut:
    """A late one across every scale, as after a feature pyramid. There an object sways the fewest cells."""
    widest = [cut for cut in cuts if cut.scale_count == max(each.scale_count for each in cuts)]
    return next((cut for cut in reversed(widest) if cut.edge_share <= USUAL_EDGE_SHARE), widest[0])


class Structure:
    """`model` has had its shapes inferred."""

    def __init__(self, model: onnx.ModelProto) -> None:
        graph = model.graph
        self._shapes = _shapes(graph)
        floats = {
            each.name
            for each in graph.value_info
            if each.type.tensor_type.elem_type == onnx.TensorProto.FLOAT
        }
        self._outputs = {each.name for each in graph.output}
        self._input = graph.input[0].name
        varying = {self._input}
        self._nodes: list[onnx.NodeProto] = []
        for node in graph.node:
            if varying.intersection(node.input):
                varying.update(node.output)
                self._nodes.append(node)
        # Half way through an activation is no place to cut.
        takers = (node for node in self._nodes if self._work(node) or node.op_type in _JOINS)
        self._crossable = ({name for node in takers for name in node.input} & floats) - self._outputs
        self._total_work = sum(map(self._work, self._nodes)) or 1

    def good_cuts(self) -> list[Cut]:
        """By rising share of the edge."""
        least, most = EDGE_SHARE_RANGE
        found = {*self._cuts_along(self._nodes), *self._cuts_along(self._as_late_as_can_be())}
        kept: list[Cut] = []
        for cut in sorted(
            found, key=lambda cut: (len(cut.tensors), cut.values, -cut.edge_share, cut.tensors)
        ):
            is_apart = all(abs(cut.edge_share - each.edge_share) > NEIGHBOURHOOD_SHARE for each in kept)
            if is_apart and least <= cut.edge_share <= most:
                kept.append(cut)
        return sorted(kept, key=lambda cut: cut.edge_share)

    def cut_at(self, tensors: Collection[str]) -> Cut | None:
        """None unless these are feature maps, and all that follows can do without the picture."""
        before, after = self._ancestors(tensors, ()), self._ancestors(self._outputs, tensors)
        needed = {name for node in after for name in node.input}
        if self._input in needed or not all(
            name in needed and self._is_feature_map(name) for name in tensors
        ):
            return None
        return self._cut(tensors, sum(map(self._work, before)))

    def _ancestors(self, tensors: Collection[str], given: Collection[str]) -> list[onnx.NodeProto]:
        wanted, nodes = set(tensors), []
        for node in reversed(self._nodes):
            if wanted.intersection(node.output).difference(given):
                wanted.update(node.input)
                nodes.append(node)
        return nodes

    def _cut(self, tensors: Collection[str], work: int) -> Cut:
        names = tuple(sorted(set(tensors), key=lambda name: (-self._shapes[name][2], name)))
        return Cut(names, tuple(self._shapes[name][1:] for name in names), work / self._total_work)

    def _cuts_along(self, order: Sequence[onnx.NodeProto]) -> Iterator[Cut]:
        last_uses = {name: index for index, node in enumerate(order) for name in node.input}
        live, work = {self._input}, 0
        for index, node in enumerate(order):
            work += self._work(node)
            live = {
                name
                for name in (*live, *node.output)
                if last_uses.get(name, 0) > index or name in self._outputs
            }
            if 0 < len(live) <= MOST_TENSORS and all(map(self._is_feature_map, live)):
                yield self._cut(live, work)

    def _as_late_as_can_be(self) -> list[onnx.NodeProto]:
        """Some exporters finish one head before they begin the next. This order has all heads last."""
        steps_left: dict[str, int] = {}
        ranked = []
        for node in reversed(self._nodes):
            steps = 1 + max(steps_left.get(name, 0) for name in node.output)
            steps_left |= {name: max(steps, steps_left.get(name, 0)) for name in node.input}
            ranked.append((steps, node))
        return [node for _, node in sorted(ranked, key=lambda pair: pair[0])][::-1]

    def _is_feature_map(self, name: str) -> bool:
        shape = self._shapes.get(name, ())
        return len(shape) == 4 and shape[0] == 1 and all(shape) and name in self._crossable

    def _work(self, node: onnx.NodeProto) -> int:
        """Multiplications by weights."""
        results = math.prod(self._shapes.get(node.output[0], (0,)))
        if node.op_type == "Conv":
            return results * math.prod(self._shapes.get(node.input[1], ())[1:])
        if node.op_type in ("Gemm", "MatMul"):
            return results * self._shapes.get(node.input[0], (1,))[-1]
        return 0


def _shapes(graph: onnx.GraphProto) -> Mapping[str, Shape]:
    values = *graph.input, *graph.value_info, *graph.output
    shapes = {each.name: tuple(dim.dim_value for dim in each.type.tensor_type.shape.dim) for each in values}
    return shapes | {each.name: tuple(each.dims) for each in graph.initializer}
