"""What `--against` and `--qualities` ask for."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from frame_codecs.interface import CodecError

_NOTHING = "none"


@dataclass(frozen=True)
class Request:
    """None stands for the usual ones."""

    anchor_names: list[str] | None
    # Results whose curves are anchors too.
    earlier: list[Path]
    qualities: list[float] | None

    @classmethod
    def parse(cls, against: list[str] | None, qualities: str | None) -> Self:
        given = list(dict.fromkeys(part.strip() for each in against or () for part in each.split(",")))
        earlier = [part for part in given if is_result(part)]
        names = [part.lower() for part in given if part not in earlier and part.lower() not in ("", _NOTHING)]
        levels = None if qualities is None else _levels(qualities)
        return cls(list(dict.fromkeys(names)) if against else None, [*map(Path, earlier)], levels)


def is_result(name: str) -> bool:
    return name.lower().endswith(".json") and "://" not in name


def _levels(text: str) -> list[float]:
    if text.strip().lower() == _NOTHING:
        return []
    try:
        levels = sorted({float(part) for part in text.split(",")})
    except ValueError:
        levels = []
    if not levels or not all(0 <= level <= 100 for level in levels):
        raise CodecError(
            f"--qualities {text} is wrong; give numbers from 0 to 100, such as 10,30,50, or none"
        )
    return levels
