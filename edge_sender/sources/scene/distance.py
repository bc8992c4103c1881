"""The far layers: sky, clouds and mountains. The sun is low, on the left."""

import cv2
import numpy as np

from edge_sender.sources.scene.paint import Field, Random, colour, halved, layer_of, mix, noise, ramp
from frame_codecs.picture import Pixels

_HAZE = colour(0xB4C4DC)
_TERRAIN_PX = 900
_DEPTH_ROWS = 560
_NEAR, _FAR = 0.42, 1.0


def sky(width: int, height: int) -> Pixels:
    down, across = np.meshgrid(np.linspace(0, 1, height), np.linspace(0, 1, width), indexing="ij")
    blue = mix(colour(0x2A66B8), colour(0xA9D0EE), ramp(down, -0.25, 0.7))
    glow = np.exp(-((across / 0.55) ** 2) - ((down - 0.62) / 0.42) ** 2)
    return layer_of(mix(blue, colour(0xFFE2B0), glow), np.ones_like(glow))


def clouds(random: Random, width: int, height: int) -> Pixels:
    """Two periods of a band that repeats every `width`, so that it can drift for ever."""
    wide = noise(random, (width + width // 4, height), (max(round(1.6 * width / height), 1), 5), 6)
    density, spare = wide[:, :width], wide[:, width:]
    seam = np.linspace(0, np.pi / 2, spare.shape[1])
    density[:, : len(seam)] = density[:, : len(seam)] * np.sin(seam) + spare * np.cos(seam)
    density = np.tile(density, 2)
    reach = height // 50 + 1
    sunward = np.roll(density, reach, axis=1)[np.maximum(np.arange(height) - reach, 0)]
    shade = ramp(0.9 * (sunward - density) + 0.3 * density, -0.25, 1.2)
    fade = ramp(np.linspace(0, 1, height), 1, 0.6)[:, None]
    return layer_of(mix(colour(0xFFF6E8), colour(0xA9AECB), shade), 0.94 * ramp(density, 0.25, 1.35) * fade)


def mountains(random: Random, width: int, height: int) -> Pixels:
    """A real height field, lit and seen in perspective. Its foot is the layer's bottom edge."""
    width, height = 2 * width, 2 * height
    depth = np.linspace(_NEAR, _FAR, _DEPTH_ROWS, dtype=np.float32)[:, None]
    bearing = np.linspace(-0.5, 0.5, width, dtype=np.float32)[None] * (width / height / 4)
    east, north = np.broadcast_arrays((0.5 + bearing * depth) * _TERRAIN_PX, depth * (_TERRAIN_PX - 1))
    ground = _ground(random)
    altitude, colours = (
        np.asarray(
            cv2.remap(field, east, north.copy(), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT), np.float32
        )
        for field in (ground, _lit(random, ground))
    )
    colours = mix(colours, _HAZE, 0.12 + 0.5 * np.multiply(ramp(depth, _NEAR, _FAR), ramp(altitude, 1.3, 0)))

    # Each pixel shows the nearest ground that rises as high as it.
    skyline = np.maximum.accumulate(altitude / depth, axis=0)
    rises, rows = np.linspace(1.08 * skyline.max(), 0, height), np.arange(_DEPTH_ROWS)
    seen = np.column_stack([np.interp(rises, column, rows) for column in skyline.T]).astype(np.float32)
    columns = np.tile(np.arange(width, dtype=np.float32), (height, 1))
    view = np.asarray(cv2.remap(colours.astype(np.float32), columns, seen, cv2.INTER_LINEAR), np.float32)
    return halved(layer_of(view, (rises[:, None] < skyline[-1]).astype(np.float32)))


def _ground(random: Random) -> Field:
    """Altitudes from 0 at the shore to about 1."""
    north = np.linspace(0, 1, _TERRAIN_PX, dtype=np.float32)[:, None]
    massif = ramp(north, _NEAR - 0.06, 0.92) ** 1.3
    crags = noise(random, (_TERRAIN_PX, _TERRAIN_PX), (6, 6), 7, ridged=True)
    # Two summits with a pass between them, as bells along the range.
    east = north.T
    summits = 0.5 + 0.6 * np.exp(-(((east - 0.63) / 0.11) ** 2)) + 0.4 * np.exp(-(((east - 0.24) / 0.1) ** 2))
    return np.asarray(massif * summits * (0.7 + 0.2 * crags) + 0.02 * crags + 0.02, np.float32).clip(0)


def _lit(random: Random, ground: Field) -> Field:
    rise_north, rise_east = (slope * (0.26 * _TERRAIN_PX) for slope in np.gradient(ground))
    steepness = np.hypot(rise_east, rise_north)
    patches = noise(random, (_TERRAIN_PX, _TERRAIN_PX), (40, 40), 5)
    green = mix(colour(0x27492B), colour(0x7C9440), ramp(patches + 6 * ground, -0.4, 2.6))
    rock = mix(colour(0x6B625E), colour(0xA8957F), ramp(patches, -1.5, 1.5))
    surface = mix(green, rock, ramp(ground + 0.03 * patches + 0.05 * steepness, 0.22, 0.31))
    surface = mix(surface, colour(0xF8F8FC), ramp(ground + 0.03 * patches - 0.1 * steepness, 0.31, 0.36))
    sunlight = np.clip((0.8 * rise_east + 0.2 * rise_north + 0.42) / np.hypot(steepness, 1), 0, 1)
    lit: Field = surface * (colour(0x5A6E9C) + colour(0xE0AE66) * sunlight[..., None]) / 255
    return lit
