"""Optical flow, and restoring a dropped frame by carrying the last motion on. It needs no later frame."""

import cv2
import numpy as np
from numpy.typing import NDArray

from frame_codecs.picture import Picture, Pixels

# Shaped (height, width, 2): across and down, in its own pixels.
Flow = NDArray[np.float32]

# OpenCV's method fails on a smaller picture, and a larger one would only cost time.
_LEAST_SIDE_PX, _MOST_SIDE_PX = 32, 256
_LEAST_MOTION_PX = 0.25


def miniature(plane: Pixels) -> Pixels:
    """At the size that flow is found at."""
    scale = min(_MOST_SIDE_PX / max(plane.shape), 1)
    height, width = (max(round(side * scale), _LEAST_SIDE_PX) for side in plane.shape)
    return np.asarray(cv2.resize(plane, (width, height), interpolation=cv2.INTER_AREA), np.uint8)


def flow_between(start: Pixels, end: Pixels) -> Flow:
    """Where each pixel of one miniature is found in another (Kroeger and others, 2016)."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(0)
    search.setVariationalRefinementIterations(3)
    return np.asarray(search.calc(start, end, None), np.float32)  # type: ignore[call-overload]


def fetched(plane: Pixels, flow: Flow) -> Pixels:
    """Each pixel is taken from where the flow points. The flow may be of any size."""
    height, width = plane.shape
    across, down = cv2.split(cv2.resize(flow, (width, height)))
    x = across * (width / flow.shape[1]) + np.arange(width, dtype=np.float32)
    y = down * (height / flow.shape[0]) + np.arange(height, dtype=np.float32)[:, None]
    return np.asarray(cv2.remap(plane, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE), np.uint8)


def carried_on(earlier: Picture, picture: Picture, advance: float) -> Picture:
    """`picture`, once everything has gone on for `advance` times the way that it came from `earlier`."""
    back = flow_between(miniature(picture.y), miniature(earlier.y)) * np.float32(advance)
    speeds = np.hypot(back[..., 0], back[..., 1])
    rows, columns = np.nonzero(speeds > _LEAST_MOTION_PX)
    # Each vector is laid where its pixel will be. The fastest go last, as what moves hides what does not.
    order = np.argsort(speeds[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    vectors, (height, width) = back[rows, columns], speeds.shape
    to_columns = np.rint(columns - vectors[:, 0]).astype(int).clip(0, width - 1)
    to_rows = np.rint(rows - vectors[:, 1]).astype(int).clip(0, height - 1)
    back[to_rows, to_columns] = vectors
    smooth = np.asarray(cv2.merge([cv2.medianBlur(part, 5) for part in cv2.split(back)]), np.float32)
    return Picture(*(fetched(plane, smooth) for plane in picture.planes))
