"""What a replay is asked to do."""

from dataclasses import dataclass
from pathlib import Path

from edge_sender.sources import Source
from netem_profiles.link import Link

# For a link with no end of its own, or a very short one.
LEAST_DEFAULT_S = 20.0


class ReplayError(Exception):
    """A replay cannot be run as asked. The message names the cause and the cure."""


@dataclass(frozen=True)
class Trial:
    source: Source
    link: Link
    duration_s: float
    seed: int = 0
    # When the sender's address changes.
    rebinds_s: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not all(0 <= at_s < self.duration_s for at_s in self.rebinds_s):
            raise ReplayError(f"--rebind-at must lie within the run, from 0 to {self.duration_s:g} s")

    @property
    def _source_label(self) -> str:
        return self.source.name if self.source.is_camera else Path(self.source.name).name

    def __str__(self) -> str:
        return f"{self._source_label} over {self.link.name}"


def default_duration_s(link: Link) -> float:
    """Once through the link, and on into a last step that holds."""
    if link.up.repeats:
        return max(link.duration_s, LEAST_DEFAULT_S)
    return link.duration_s + LEAST_DEFAULT_S
