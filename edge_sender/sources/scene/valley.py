"""A mountain lake, seen by a camera that pans slowly. Layers are drawn once, and a frame only moves them."""

import math

import cv2
import numpy as np

from edge_sender.sources.scene import distance, shores, travellers
from edge_sender.sources.scene.paint import colour, cover, lay, noise
from frame_codecs.picture import Picture, Pixels

_SEED = 3
# Lengths are in picture heights, so that the scene looks the same at any size.
_WATERLINE, _MEADOW, _BOAT_WATERLINE = 0.62, 0.34, 0.76
_PAN_REACH, _PAN_PERIOD_S = 0.2, 48.0
# How much of the pan each layer shows: the nearer, the more.
_FAR, _MIDDLE, _NEAR = 0.35, 0.6, 1.0
_CLOUD_SPEED, _BOAT_SPEED = 0.012, 0.035
_DEEP_WATER = colour(0x2A86A6)
# Height, altitude, speed, starting place and stripes.
_BALLOONS = (
    (0.09, 0.22, 0.011, 0.56, (0x1F9AA8, 0xFFF4DC)),
    (0.22, 0.07, 0.022, 0.27, (0xE23A2E, 0xFFC531, 0xFFF4DC, 0xF07F22)),
)


class Valley:
    def __init__(self, width: int, height: int) -> None:
        self._width, self._height = width, height
        self._waterline, self._reach = self._px(_WATERLINE), self._px(_PAN_REACH) + 1
        span, lake = width + 2 * self._reach, (width, height - self._waterline)
        random = np.random.default_rng(_SEED)
        self._mountains = distance.mountains(random, span, self._px(0.55))
        self._sky = distance.sky(width, self._waterline)
        self._clouds = distance.clouds(random, 2 * span, self._px(0.42))
        self._shore = shores.far_shore(random, span, self._px(0.25))
        self._meadow = shores.meadow(random, span, self._px(_MEADOW))
        self._balloons = [travellers.balloon(self._px(tall), stripes) for tall, *_, stripes in _BALLOONS]
        self._boat = travellers.boat(self._px(0.2))
        self._boat_reflection = (self._boat[::-1] * 0.55).astype(np.uint8)

        self._columns, self._rows = np.meshgrid(*(np.arange(count, dtype=np.float32) for count in lake))
        nearness = self._rows / lake[1]
        # A wave is a noise field turned through a phase. In perspective, waves crowd towards the far shore.
        crowded = (np.log1p(4 * nearness) / math.log(5) * (lake[1] - 1)).astype(np.float32)
        self._waves = [
            cv2.remap(
                noise(random, lake, (round(9 * width / height), 34), 2),
                self._columns,
                crowded,
                cv2.INTER_LINEAR,
            )
            * (0.2 + nearness)
            for _ in range(2)
        ]
        depth = (0.18 + 0.42 * nearness)[..., None]
        self._water = (depth * np.append(_DEEP_WATER, 255)).astype(np.uint8)

    def _px(self, heights: float) -> int:
        return round(heights * self._height)

    def draw(self, time_s: float) -> Picture:
        canvas = np.empty((self._height, self._width, 4), np.uint8)
        pan = _PAN_REACH * self._height * math.sin(math.tau * time_s / _PAN_PERIOD_S)
        self._draw_land(canvas[: self._waterline], time_s, pan)
        self._draw_lake(canvas, time_s, pan)
        self._draw_meadow(canvas[-len(self._meadow) :], time_s, pan)
        return Picture.from_bgr(np.asarray(cv2.cvtColor(canvas, cv2.COLOR_BGRA2BGR), np.uint8))

    def _crossing(self, layer: Pixels, start: float, travelled: float) -> float:
        """Where something is that leaves on the right and comes back on the left."""
        margin: int = layer.shape[1] + self._px(_PAN_REACH * _MIDDLE)
        return (margin + start * self._width + travelled * self._height) % (self._width + 2 * margin) - margin

    def _draw_land(self, land: Pixels, time_s: float, pan: float) -> None:
        land[:] = self._sky
        period = self._clouds.shape[1] // 2
        lay(land, self._clouds, (_CLOUD_SPEED * self._height * time_s - _FAR * pan) % period - period, 0)
        lay(land, self._mountains, -self._reach - _FAR * pan, len(land) - len(self._mountains))
        for layer, (tall, top, speed, start, _) in zip(self._balloons, _BALLOONS, strict=True):
            x = self._crossing(layer, start, speed * time_s) - _MIDDLE * pan
            lay(land, layer, x, self._height * (top + 0.15 * tall * math.sin(time_s / 4 + 9 * start)))
        lay(land, self._shore, -self._reach - _MIDDLE * pan, len(land) - len(self._shore))

    def _draw_lake(self, canvas: Pixels, time_s: float, pan: float) -> None:
        mirror = np.asarray(cv2.flip(canvas[: self._waterline], 0), np.uint8)
        lake = canvas[self._waterline :]
        boat_x = self._crossing(self._boat, 0.3, _BOAT_SPEED * time_s) - _MIDDLE * pan
        boat_y = self._height * (_BOAT_WATERLINE + 0.002 * math.sin(1.7 * time_s))
        lay(mirror, self._boat_reflection, boat_x, boat_y - self._waterline)
        phase = 2.4 * time_s
        wave = cv2.addWeighted(self._waves[0], math.cos(phase), self._waves[1], math.sin(phase), 0)
        across = cv2.scaleAdd(wave, 0.007 * self._height, self._columns)
        down = cv2.scaleAdd(wave, 0.014 * self._height, self._rows)
        cv2.remap(mirror, across, down, cv2.INTER_LINEAR, dst=lake, borderMode=cv2.BORDER_REPLICATE)
        cover(lake, self._water)
        lay(canvas, self._boat, boat_x, boat_y - len(self._boat))

    def _draw_meadow(self, strip: Pixels, time_s: float, pan: float) -> None:
        """Gusts run along it, and bend each plant the more the higher it is."""
        columns, rows = self._columns[: len(strip)], self._rows[: len(strip)]
        along = (columns[0] + _NEAR * pan) / self._height
        gust = np.sin(5 * along - 1.6 * time_s % math.tau) + 0.5 * np.sin(
            13 * along - 2.7 * time_s % math.tau
        )
        bend = 0.012 * self._height * (1 - rows[:, :1] / len(strip)) ** 2
        across = columns + (self._reach + _NEAR * pan) + bend * gust
        cover(strip, np.asarray(cv2.remap(self._meadow, across, rows, cv2.INTER_LINEAR), np.uint8))
