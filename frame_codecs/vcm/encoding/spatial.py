"""Spatial resampling: the least resolution at which the objects in view can still be found."""

from collections import deque
from collections.abc import Sequence

from frame_codecs.picture import MIN_SIDE_PX
from frame_codecs.vision.model import Model

# Scaling by less than this loses more in sharpness than it saves.
_WORTHWHILE_SCALE = 0.9
# In a clip a new size costs a key frame. It must differ by this factor, and a smaller one be due this long.
_STEP, _PATIENCE_FRAMES = 1.25, 30


def read_side_px(models: Sequence[Model], size: tuple[int, int]) -> int:
    """The longer side at which the models read such a picture. More would be thrown away."""
    scales = (
        read / own
        for model in models
        for read, own in zip(model.description.input.filled_size(size), size, strict=True)
    )
    return max(round(max(size) * min(max(scales, default=1), 1)), MIN_SIDE_PX)


def scale_for(details: Sequence[float], least_scale: float) -> float:
    """Given the share of the detector's resolution that each object needs."""
    scale = max([least_scale, *details])
    return scale if scale <= _WORTHWHILE_SCALE else 1


class SteadyScale:
    """For one scene of a clip. With nothing in view it stays as it is, ready for what comes next."""

    def __init__(self) -> None:
        self._wanted: deque[float] = deque(maxlen=_PATIENCE_FRAMES)
        self._scale: float | None = None

    def update(self, details: Sequence[float], least_scale: float) -> float:
        if details:
            self._wanted.append(scale_for(details, least_scale))
        peak = max(self._wanted, default=1)
        may_fall = len(self._wanted) == _PATIENCE_FRAMES
        if self._scale is None or peak > _STEP * self._scale or (may_fall and _STEP * peak < self._scale):
            self._scale = peak
        return self._scale
