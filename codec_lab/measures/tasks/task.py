"""What every task offers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Protocol

from frame_codecs.text import read_text
from frame_codecs.vision.detections import Detection


class TaskError(Exception):
    """The truth cannot be read, or does not suit the footage. The message names the cause and the cure."""


@dataclass(frozen=True)
class Sighting:
    """What a model found in one frame."""

    # Best first.
    detections: Sequence[Detection]
    # Of the picture that it was shown.
    size: tuple[int, int]
    time_s: float

    def at_size(self, size: tuple[int, int]) -> "Sighting":
        x, y = size[0] / self.size[0], size[1] / self.size[1]
        scaled = [
            replace(each, box=(x * each.box[0], y * each.box[1], x * each.box[2], y * each.box[3]))
            for each in self.detections
        ]
        return Sighting(scaled, size, self.time_s)


class Task(Protocol):
    @property
    def measure(self) -> str: ...

    def score(self, sightings: Sequence[Sighting]) -> float:
        """Given one for each frame. 1 is perfect."""


def library(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise TaskError(
            f"measuring accuracy needs {package}; run `pip install '.[accuracy]'` in firstk's folder"
        ) from None


def text_of(path: Path) -> str:
    try:
        return read_text(path)
    except OSError as error:
        raise TaskError(f"cannot read {path} ({error.strerror}); check the path") from None
    except ValueError as error:
        raise TaskError(str(error)) from None
