"""A BD-rate as `bench` reports it: with the span that it covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from codec_lab.measures.curves import Metric, Rated, Span, bd_rate_percent, shared_span


@dataclass(frozen=True)
class BdRate:
    """Negative where the tested codec needs fewer bits."""

    percent: float
    span: Span

    @classmethod
    def between(
        cls, anchor: Sequence[Rated], tested: Sequence[Rated], metric: Metric, usual: Span, decimals: int
    ) -> Self | None:
        """Over as much of the `usual` span as both curves reach. `decimals` is for the span's ends."""
        span = shared_span((anchor, tested), metric, usual) if anchor and tested else None
        if span is None or (percent := bd_rate_percent(anchor, tested, metric, span)) is None:
            return None
        return cls(round(percent, 1), (round(span[0], decimals), round(span[1], decimals)))

    def as_json(self, unit: str) -> dict[str, float]:
        return {"percent": self.percent, f"from_{unit}": self.span[0], f"to_{unit}": self.span[1]}

    def __str__(self) -> str:
        return f"{self.percent:+.1f}%"
