"""A bundle as the C encoder's `fk_weights.c`, in the shape of `mcu/fk_model.h`. It needs no torch."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frame_codecs.interface import CodecError
from frame_codecs.progressive.bundle import Band, Model, Transform
from frame_codecs.progressive.layout import AC_BANDS, DC_PLANES, MAX_EXACT_FLOAT, TOKEN_BASES
from frame_codecs.range_coding import distribution

_MEAN_SCALE = 4096
_TERM_SUM_BITS = 5
_LINE_COLUMNS = 110
_CURE = "give a folder that `firstk train` wrote"


def weights_in_c(model: Model) -> str:
    if not all(map(_fits, model.transforms)):
        raise CodecError(f"the model's filters are too large for 16 bits; {_CURE}")
    sent_order = [plane for band in (DC_PLANES, *AC_BANDS) for plane in band]
    fields: dict[str, Any] = {"id": list(bytes.fromhex(model.id)), "plane_of_filter": np.argsort(sent_order)}
    for name, (edges, bank, scale, *_) in zip(("luma", "chroma"), model.transforms, strict=True):
        fields[f"{name}_scale"] = scale
        fields[f"{name}_edges"] = _in_order_of_use(edges)
        fields[f"{name}_bank"] = _in_order_of_use(bank.swapaxes(2, 3))
    fields |= {
        "top_law": model.top_step_law,
        "slope_gains": model.slope_gains,
        "pyramid": [[_band(band, band.planes[0]) for band in level] for level in model.pyramid],
        "detail": [_band(band, sent_order.index(band.planes[0])) for band in model.ac_bands],
        "zero_thresholds": model.zero_thresholds,
        "least_zero_threshold": model.zero_thresholds.min(),
        "threshold": model.threshold,
        "token_starts": [distribution(row) for row in model.token_weights],
        "class_means": _mean_magnitudes(model.token_weights.astype(np.int64)),
    }
    return (
        f"/* The model {model.id}, written by `firstk export --target c`. */\n"
        '#include "fk_model.h"\n\n'
        + "\n".join(_lines("const fk_weights fk_model = ", fields, "", ";"))
        + "\n"
    )


def _mean_magnitudes(token_weights: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each scale index. A token that is an octave counts as one and a half times its base."""
    middles = [base if base < 8 else base * 3 // 2 for base in TOKEN_BASES]
    return np.maximum.accumulate(_MEAN_SCALE * (token_weights @ middles) // token_weights.sum(1))


def _fits(layer: Transform) -> bool:
    """The C holds pixels that are filtered in one direction in 16 bits. Training keeps to that too."""
    extremes = np.multiply.outer([-128, 127], layer.edges.astype(int))
    lowest, highest = extremes.min(0).sum(1).min(), extremes.max(0).sum(1).max()
    return bool(-(2**15) <= lowest <= highest < 2**15)


def _in_order_of_use(filters: NDArray[np.int8]) -> NDArray[np.int8]:
    """`fk_dots` takes four weights of each of four filters at a time."""
    return filters.reshape(len(filters) // 4, 4, -1, 4).swapaxes(1, 2).ravel()


def _band(band: Band, first_plane: int) -> dict[str, Any]:
    # A row for each sum, and a column for each clue. Sums stop at the limit, so weights may too.
    weights = np.vstack([np.append(0, band.activity_weights), band.magnitude_weights])
    weights = weights.clip(None, MAX_EXACT_FLOAT).astype(np.int64)
    if weights.min() < 0 or weights[0, 1] < 1 or weights[1:, 0].min() < 1:
        raise CodecError(f"the model's weights for steps and classes are out of range; {_CURE}")
    terms = [
        [weight << _TERM_SUM_BITS | row for row, weight in enumerate(clue) if weight]
        for clue in weights.T[2:].tolist()
    ]
    return {
        "first_plane": first_plane,
        "planes": len(band.planes),
        "law": band.step_law,
        "constants": _Array("uint32_t", weights[:, 1].tolist()),
        "step_weights": _Array("uint32_t", weights[:, 0].tolist()),
        "terms": _Array("uint32_t *const", [_Array("uint32_t", [*clue, 0]) for clue in terms]),
        "largest_safe_clue": (2**32 - 1 - MAX_EXACT_FLOAT) // max(weights[:, 2:].sum(1).max(), 1),
    }


class _Array(NamedTuple):
    """What a pointer points to."""

    c_type: str
    items: list[Any]


def _lines(lead: str, value: Any, indent: str, end: str = ",") -> Iterator[str]:
    """A C initialiser: a dict is a struct, and any other collection an array."""
    if isinstance(value, _Array):
        lead, value = f"{lead}(const {value.c_type}[])", value.items
    if np.isscalar(value):
        yield f"{indent}{lead}{value!s}{end}"
    elif not isinstance(value, dict) and np.isscalar(value[0]):
        numbers = f"{lead}{{{', '.join(map(str, value))}}}{end}"
        yield from textwrap.wrap(
            numbers, _LINE_COLUMNS, initial_indent=indent, subsequent_indent=indent + "    "
        )
    else:
        yield f"{indent}{lead}{{"
        for name, item in value.items() if isinstance(value, dict) else ((None, item) for item in value):
            yield from _lines(f".{name} = " if name else "", item, indent + "    ")
        yield f"{indent}}}{end}"
