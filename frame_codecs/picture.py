"""The one picture format that sources, codecs and outputs share, and its colour conversions.

OpenCV is imported where it is used. A sender of video never needs it, and it takes 15 MB of memory.
"""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]

MIN_SIDE_PX = 16
MAX_SIDE_PX = 4096
MAX_AREA_PX = 4096 * 2160

# ITU-R BT.601, limited range. Rows give Y, Cb and Cr; columns take blue, green, red and one.
YUV_FROM_BGR = np.array(
    [
        [24.966 / 255, 128.553 / 255, 65.481 / 255, 16],
        [112.0 / 255, -74.203 / 255, -37.797 / 255, 128],
        [-18.214 / 255, -93.786 / 255, 112.0 / 255, 128],
    ]
)
BGR_FROM_YUV = np.linalg.inv(np.vstack([YUV_FROM_BGR, [0, 0, 0, 1]]))[:3]


def size_is_supported(width: int, height: int) -> bool:
    sides_fit = min(width, height) >= MIN_SIDE_PX and max(width, height) <= MAX_SIDE_PX
    return sides_fit and width * height <= MAX_AREA_PX


def parse_size(text: str) -> tuple[int, int]:
    """Read WxH, or raise a ValueError whose message is written for users."""
    if not (match := re.fullmatch(r"(\d{1,9}) ?[xX×] ?(\d{1,9})", text.strip())):
        raise ValueError(f"{text[:40]!r} is not a size; write WIDTHxHEIGHT, such as 640x360")
    width, height = int(match[1]), int(match[2])
    if not size_is_supported(width, height):
        raise ValueError(
            f"{width}x{height} is out of range; give {MIN_SIDE_PX} to {MAX_SIDE_PX} pixels a side, "
            "and 4K at most"
        )
    return width, height


def chroma_size(width: int, height: int) -> tuple[int, int]:
    return (width + 1) // 2, (height + 1) // 2


@dataclass(frozen=True, eq=False)
class Picture:
    """8-bit YUV 4:2:0, BT.601, limited range, upright. Chroma sizes round up. Never changed once made."""

    y: Pixels
    u: Pixels
    v: Pixels

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.y.shape[1], self.y.shape[0]

    @property
    def planes(self) -> tuple[Pixels, Pixels, Pixels]:
        return self.y, self.u, self.v

    @classmethod
    def from_bgr(cls, bgr: Pixels) -> Self:
        import cv2

        height, width = bgr.shape[:2]
        y, *chroma = (np.asarray(plane, np.uint8) for plane in cv2.split(cv2.transform(bgr, YUV_FROM_BGR)))
        even = (np.pad(plane, ((0, height % 2), (0, width % 2)), mode="edge") for plane in chroma)
        u, v = (_resize(plane, chroma_size(width, height)) for plane in even)
        return cls(y, u, v)

    def to_bgr(self) -> Pixels:
        import cv2

        width, height = self.size
        doubled = (width + width % 2, height + height % 2)
        u, v = (_resize(plane, doubled)[:height, :width] for plane in (self.u, self.v))
        return np.asarray(cv2.transform(cv2.merge([self.y, u, v]), BGR_FROM_YUV), np.uint8)

    def resized(self, width: int, height: int) -> "Picture":
        if (width, height) == self.size:
            return self
        half = chroma_size(width, height)
        return Picture(_resize(self.y, (width, height)), _resize(self.u, half), _resize(self.v, half))

    def padded(self, width: int, height: int) -> "Picture":
        """Grown to this size by repeating its last row and column."""
        if (width, height) == self.size:
            return self
        half = chroma_size(width, height)
        return Picture(_pad(self.y, (width, height)), _pad(self.u, half), _pad(self.v, half))

    def cropped(self, width: int, height: int) -> "Picture":
        """Its top left."""
        half_width, half_height = chroma_size(width, height)
        u, v = (plane[:half_height, :half_width] for plane in (self.u, self.v))
        return Picture(self.y[:height, :width], u, v)

    def to_jpeg(self, quality: int = 90) -> bytes:
        import cv2

        # This conversion repeats each chroma sample, which JPEG's own subsampling then undoes exactly. So
        # it is both faster and sharper than `to_bgr`, which interpolates.
        width, height = self.size
        even = self.padded(width + width % 2, height + height % 2)
        packed = np.concatenate(even.planes, axis=None).reshape(-1, even.size[0])
        bgr = cv2.cvtColor(packed, cv2.COLOR_YUV2BGR_I420)[:height, :width]
        return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()


def _pad(plane: Pixels, size: tuple[int, int]) -> Pixels:
    return np.pad(plane, ((0, size[1] - plane.shape[0]), (0, size[0] - plane.shape[1])), mode="edge")


def _resize(plane: Pixels, size: tuple[int, int]) -> Pixels:
    import cv2

    method = cv2.INTER_AREA if size[0] < plane.shape[1] else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, size, interpolation=method), np.uint8)
