"""Matching a model with its description: what it says of itself, which preset suits it, and a trial run."""

import threading

import numpy as np

from frame_codecs.graph import Graph
from frame_codecs.interface import CodecError
from frame_codecs.picture import Picture
from frame_codecs.vision.description import Description
from frame_codecs.vision.inputs import Input
from frame_codecs.vision.outputs import Tensors, Yolox

TRIAL_LIMIT_S = 60.0
_CHANNEL_COUNTS = (1, 3)
_YOLOX_COLUMNS = 85
# YOLOX gives a box's centre in cells from its own. Models that look like it give pixels.
_MAX_USUAL_OFFSET = 8
_ROUNDING = 1e-3


def declared_input(graph: Graph) -> dict[str, object]:
    """Those keys of `Input` that the graph fixes."""
    if [len(each.shape) for each in graph.inputs.values()] != [4]:
        taken = ", ".join(f"{name} ({_written(each.shape)})" for name, each in graph.inputs.items())
        raise CodecError(f"it takes {taken}; export it with one input, a batch of pictures")
    ((element_type, shape),) = graph.inputs.values()
    is_nhwc = shape[3] in _CHANNEL_COUNTS and shape[1] not in _CHANNEL_COUNTS
    height, width = shape[1:3] if is_nhwc else shape[2:]
    known = {"width": width, "height": height, "layout": "nhwc" if is_nhwc else "nchw", "type": element_type}
    return {key: value for key, value in known.items() if value}


def likely_preset(graph: Graph) -> str | None:
    if {"cls_8", "obj_8", "bbox_8"} <= graph.outputs.keys():
        return "yunet"
    shapes = [each.shape for each in graph.outputs.values()]
    return "yolox" if len(shapes) == 1 and shapes[0][2:] == (_YOLOX_COLUMNS,) else None


def check_fit(description: Description, *halves: Graph) -> None:
    """Runs the model once, and raises a CodecError if what goes in or comes out is not as described."""
    _check_input(description.input, halves[0])
    grey = Picture.from_bgr(np.full((64, 64, 3), 128, np.uint8))
    tensors: Tensors = {halves[0].input_names[0]: description.input.tensor(grey)}
    for half in halves:
        tensors = _tried(half, tensors)
    scores = description.candidates(tensors).scores
    if not np.all((scores >= -_ROUNDING) & (scores <= 1 + _ROUNDING)):
        raise CodecError("its scores do not lie between 0 and 1, so it may need an activation")
    if isinstance(description.output, Yolox):
        centres = next(iter(tensors.values()))[..., :2]
        if np.median(centres) > _MAX_USUAL_OFFSET:
            raise CodecError('its boxes are in pixels already, as for kind = "rows"')


def _tried(graph: Graph, tensors: Tensors) -> Tensors:
    limit = threading.Timer(TRIAL_LIMIT_S, graph.abandon)
    limit.start()
    try:
        return graph.named(tensors)
    except Exception as error:  # ONNX Runtime's errors share no other base.
        why = f"it gave no answer in {TRIAL_LIMIT_S:g} s" if "terminate flag" in str(error) else str(error)
        raise CodecError(f"it does not run ({why[:200]})") from None
    finally:
        limit.cancel()


def _check_input(described: Input, graph: Graph) -> None:
    ((element_type, shape),) = graph.inputs.values()
    sides = zip(shape, described.shape, strict=True)
    if element_type != described.type or any(side not in (None, wanted) for side, wanted in sides):
        given = f"{_written(described.shape)} of {described.type}"
        raise CodecError(f"it takes {_written(shape)} of {element_type}, not {given}")


def _written(shape: tuple[int | None, ...]) -> str:
    return "x".join(str(side or "any") for side in shape)
