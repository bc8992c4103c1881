"""Following objects from frame to frame, in the manner of ByteTrack (Zhang and others, 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from frame_codecs.vision.detections import USUAL_MIN_SCORE, Detection

# Centre and size, as shares of the picture, so that its size may change. Also rows of them.
_Place = NDArray[np.float64]

_LEAST_SCORE = 0.1
# Detections this sure choose their tracks first.
_SURE_SCORE = 0.5
_MIN_OVERLAP, _MIN_WEAK_OVERLAP = 0.2, 0.5
_FORGET_AFTER_S = 1.5
# Velocity is an average over about this long, and is trusted for this long.
_VELOCITY_MEMORY_S, _HORIZON_S = 0.4, 1.0
# After such a gap between frames, only what has stayed in its place is the same object.
_LONG_GAP_S = 10.0
# Boxes are compared this much larger for each second unseen, as the object may have turned.
_GROWTH_PER_S = 2.0


@dataclass(eq=False)
class _Track:
    id: int
    label: str
    place: _Place
    seen_s: float
    velocity: _Place = field(default_factory=lambda: np.zeros(2))
    followed_s: float = 0.0

    def blind_s(self, time_s: float) -> float:
        unseen_s = time_s - self.seen_s
        return min(unseen_s, _HORIZON_S) if 0 < unseen_s < _LONG_GAP_S else 0

    def expected(self, time_s: float) -> _Place:
        return np.concatenate([self.place[:2] + self.velocity * self.blind_s(time_s), self.place[2:]])

    def move(self, place: _Place, time_s: float) -> None:
        if (elapsed_s := time_s - self.seen_s) > 0:
            self.followed_s = min(self.followed_s, _VELOCITY_MEMORY_S) + elapsed_s
            self.velocity += (place[:2] - self.place[:2] - self.velocity * elapsed_s) / self.followed_s
        self.place, self.seen_s = place, time_s


class Tracker:
    """One for each stream and model. Feed it every detection that scores `least_score` or more."""

    def __init__(self, min_score: float = USUAL_MIN_SCORE) -> None:
        self.least_score = min(min_score, _LEAST_SCORE)
        self._min_score = min_score
        self._tracks: list[_Track] = []
        self._ids = count(1)

    @property
    def track_ids(self) -> set[int]:
        """Those in sight, and those that may yet come back."""
        return {track.id for track in self._tracks}

    def update(
        self, detections: Sequence[Detection], picture_size: tuple[int, int], time_s: float
    ) -> list[Detection]:
        """All that reach `min_score`, and weaker ones that carry a track on: as given, with `track` set."""
        places = [_place(each, picture_size) for each in detections]
        overlaps = self._overlaps(detections, places, time_s)
        scores = np.array([each.score for each in detections])
        overlaps[overlaps < np.where(scores < self._min_score, _MIN_WEAK_OVERLAP, _MIN_OVERLAP)[:, None]] = 0
        pairs = _pair(overlaps, first=scores >= _SURE_SCORE)
        followed = []
        for row, (detection, place) in enumerate(zip(detections, places, strict=True)):
            if row in pairs:
                track = self._tracks[pairs[row]]
                track.move(place, time_s)
            elif detection.score >= self._min_score:
                track = _Track(next(self._ids), detection.label, place, time_s)
                self._tracks.append(track)
            else:
                continue
            followed.append(replace(detection, track=track.id))
        # Only now, so that a track outlives any gap between two frames.
        self._tracks = [track for track in self._tracks if abs(time_s - track.seen_s) <= _FORGET_AFTER_S]
        return followed

    def _overlaps(self, detections: Sequence[Detection], places: Sequence[_Place], time_s: float) -> _Place:
        """IoU, shaped (detections, tracks). It is 0 where the labels differ."""
        if not detections or not self._tracks:
            return np.zeros((len(detections), len(self._tracks)))
        found, expected = (
            np.array(places)[:, None],
            np.array([each.expected(time_s) for each in self._tracks]),
        )
        growth = 1 + _GROWTH_PER_S * np.array([[each.blind_s(time_s)] for each in self._tracks])
        sizes, expected_sizes = found[..., 2:] * growth, expected[:, 2:] * growth
        reach = (sizes + expected_sizes) / 2 - abs(found[..., :2] - expected[:, :2])
        shared = np.minimum(reach, np.minimum(sizes, expected_sizes)).clip(0).prod(-1)
        either = (sizes.prod(-1) + expected_sizes.prod(-1) - shared).clip(1e-12)
        alike = np.array([[each.label] for each in detections]) == [each.label for each in self._tracks]
        return np.where(alike, shared / either, 0)


def _place(detection: Detection, picture_size: tuple[int, int]) -> _Place:
    left, top, width, height = detection.box
    place: _Place = np.divide([left + width / 2, top + height / 2, width, height], 2 * picture_size)
    return place


def _pair(overlaps: _Place, first: NDArray[np.bool_]) -> dict[int, int]:
    """A column for each row that finds one: the `first` rows before the rest, and the closest pairs first."""
    rows, columns = np.nonzero(overlaps)
    order = np.argsort(-(overlaps[rows, columns] + first[rows]), kind="stable")
    pairs: dict[int, int] = {}
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if row not in pairs and column not in pairs.values():
            pairs[row] = column
    return pairs
