"""The functions of the C extension. Each releases the GIL, and keeps nothing between calls.

The caller owns every buffer. An argument of the wrong type, size or range raises ValueError. A parameter
named `out` is filled in, and an output must not overlap an input.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
# A frame's bytes, its channel ends as int32, and the delta that `state_after` takes.
_Frame: TypeAlias = tuple[bytes, bytes, bytes]

class DamagedInputError(Exception):
    """A frame's bytes, or a model's numbers, are not valid."""

def use_kernels(name: bytes | None, /) -> bytes:
    """Switches to the kernels of this name, such as b"plain", and returns the name of those in use."""

# The range coder. `interval` and `position` are three uint64 each. Symbols and limits are int32.

def write_symbols(symbols: _Array, cdf: _Array, interval: _Array, out: bytearray, /) -> None: ...
def write_uniform(numbers: _Array, limits: _Array, interval: _Array, out: bytearray, /) -> None: ...
def finish_writing(marks: _Array, interval: _Array, out: bytearray, /) -> tuple[bytes, bytes]:
    """Returns the stream, and as int32 the length that decodes up to each marked interval."""

def read_symbols(out: _Array, cdf: _Array, position: _Array, data: bytes, /) -> None: ...
def read_uniform(out: _Array, limits: _Array, position: _Array, data: bytes, /) -> None: ...

# The progressive codec. `format` is a loaded model, the picture's width and height, and a count of threads.

_Format: TypeAlias = tuple[_Array, int, int, int]

def model_bytes() -> int: ...
def load_model(out: _Array, numbers: _Array, /) -> None: ...
def buffer_sizes(format: _Format, /) -> tuple[int, int, int, int]:
    """The bytes of a state, a temporal filter, a motion search and a skip history."""

def typical_step(format: _Format, q_index: int, /) -> int:
    """The step of the first AC band, in a fairly plain block."""

def transform(format: _Format, out: _Array, y: _Array, u: _Array, v: _Array, /) -> None:
    """Gives a picture's latent."""

def parse(format: _Format, out: _Array, reference: _Array | None, data: bytes, k: int, /) -> None:
    """Gives the state after a frame's first k channels."""

def write_intra(format: _Format, latent: _Array, q_index: int, max_channels: int, /) -> _Frame: ...
def write_inter(
    format: _Format,
    out: _Array,
    reference: _Array,
    latent: _Array,
    in_place: _Array,
    moved: _Array,
    vectors: _Array | None,
    global_y: int,
    global_x: int,
    gain: int,
    offset: int,
    modes: _Array,
    q_index: int,
    refine_gain: int,
    max_channels: int,
    /,
) -> _Frame:
    """Also gives the frame's starting state."""

def state_after(
    format: _Format, out: _Array, start: _Array | None, q_index: int, delta: bytes, k: int, /
) -> None:
    """Gives the state after k channels of a frame that was written here. An intra frame has no `start`."""

def reset_filter(format: _Format, temporal_filter: _Array, latent: _Array, /) -> None: ...
def update_filter(
    format: _Format, temporal_filter: _Array, latent: _Array, step: int, camera_moves: bool, /
) -> int:
    """Returns the count of static blocks. The filter's buffer starts with the filtered latent."""

def expose(format: _Format, out: _Array, latent: _Array, gain: int, offset: int, /) -> None: ...
def search(
    format: _Format,
    motion_search: _Array,
    out: _Array,
    luma: _Array,
    reference: _Array,
    last_reference: _Array | None,
    ignoring_static_blocks_of: _Array | None,
    step_px: float,
    thorough: bool,
    /,
) -> tuple[int, int, int]:
    """Gives each tile's vector. Returns the global vector, down and across, and the count of moved blocks."""

def compensate(
    format: _Format, out: _Array, latent: _Array, vectors: _Array, motion_search: _Array | None, /
) -> None:
    """Gives the moved latent. A search that has just run on `latent` saves reconstructing its pixels."""

def choose_modes(
    format: _Format,
    out_modes: _Array,
    out_savings: _Array,
    out_bits: _Array,
    skip_history: _Array,
    temporal_filter: _Array,
    in_place: _Array,
    moved: _Array,
    vectors: _Array | None,
    q_index: int,
    refine_q_index: int,
    /,
) -> float:
    """Returns the frame's cost with prediction as a share of its cost without."""

def choose_lean_modes(
    format: _Format, out: _Array, latent: _Array, reference: _Array, q_index: int, /
) -> None: ...
def changed_blocks(format: _Format, out: _Array, state: _Array, other_state: _Array, /) -> None: ...

# A region is its top, left, bottom and right, in blocks.
_Region: TypeAlias = tuple[int, int, int, int]

def network_inputs(
    format: _Format,
    state: _Array,
    hints: _Array,
    region: _Region,
    out_patches: _Array,
    out_features: _Array,
    /,
) -> None: ...
def network_output(
    format: _Format,
    state: _Array,
    hints: _Array,
    region: _Region,
    patches: _Array,
    corrections: _Array,
    kept: _Region,
    out_y: _Array,
    out_u: _Array,
    out_v: _Array,
    /,
) -> None: ...
