"""A simulated flow's figures over a span of time."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Self

import numpy as np

from firstk import link_measures
from firstk.simulation.flow import Camera, Flow
from firstk.simulation.world import World
from netem_profiles.link import Link

# A run goes on this much longer than it is scored, so that its last frames can arrive.
RUN_ON_S = 5.0


@dataclass(frozen=True)
class Score:
    link_use: float
    delay_p50_ms: float
    delay_p95_ms: float
    floor_delay_p95_ms: float
    fps: float
    # Of the frames captured.
    shown_share: float
    # The standard deviation of the bytes sent in each second, over their mean.
    unevenness: float

    @classmethod
    def of(cls, flow: Flow, world: World, start: float, end: float) -> Self:
        record = flow.record
        captures = [at for at in record.captures if start <= at < end]
        shown = record.shown
        delays_s = link_measures.frame_delays_s(captures, shown, world.now)
        floors_s = link_measures.floor_delays_s(captures, world.link.up, world.now)
        shown_count = sum(start <= captured < end for captured, _ in shown)
        seconds = [bytes_between(record.departures, at, at + 1) for at in np.arange(start, end - 0.5)]
        return cls(
            link_use=link_measures.link_use(
                bytes_between(record.deliveries, start, end), world.link.up.capacity_bytes(start, end)
            ),
            delay_p50_ms=link_measures.percentile_ms(delays_s, 50),
            delay_p95_ms=link_measures.percentile_ms(delays_s, 95),
            floor_delay_p95_ms=link_measures.percentile_ms(floors_s, 95),
            fps=shown_count / (end - start),
            shown_share=shown_count / len(captures),
            unevenness=float(np.std(seconds)) / max(float(np.mean(seconds)), 1),
        )


def bytes_between(packets: list[tuple[float, int]], start: float, end: float) -> int:
    return sum(size for _, size in packets[bisect_left(packets, (start, 0)) : bisect_left(packets, (end, 0))])


def simulate(
    link: Link, duration_s: float, camera: Camera | None = None, seed: int = 0
) -> tuple[Flow, World]:
    """One camera alone on a link."""
    world = World(link, seed)
    flow = Flow(world, camera)
    world.run([flow], duration_s + RUN_ON_S)
    return flow, world
