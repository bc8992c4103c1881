"""The rows on the virtual clock, with the synthetic codec."""

from dataclasses import asdict

from benchmarks.gate import rows
from benchmarks.gate.rows import Figures, Row
from firstk import link_measures
from firstk.simulation.bulk_flow import BulkFlow
from firstk.simulation.flow import Camera, Flow
from firstk.simulation.score import Score, bytes_between, simulate
from firstk.simulation.world import World
from netem_profiles.load import load_link

SHARED_ROUND_TRIP_MS = 40


def alone(row: Row) -> Figures:
    link = load_link(row.link)
    flow, world = simulate(link, row.duration_s, Camera(row.fps))
    figures = asdict(Score.of(flow, world, 0, row.duration_s))
    figures["over_floor_p95_ms"] = figures["delay_p95_ms"] - figures["floor_delay_p95_ms"]
    for _, back_at in link.up.outages(row.duration_s)[:1]:
        figures["recovery_ms"] = 1000 * link_measures.recovery_s(back_at, flow.record.shown)
        figures["stale_frames"] = link_measures.stale_frames(back_at, flow.record.shown)
    return figures


def three_senders(row: Row) -> Figures:
    world = World(load_link(row.link).with_round_trip(SHARED_ROUND_TRIP_MS))
    # Not quite whole frames apart, as no two cameras are.
    starts = [1.003 * rows.SENDERS_APART_S * index for index in range(rows.SENDER_COUNT)]
    flows = [Flow(world, Camera(row.fps, start)) for start in starts]
    world.run(flows, row.duration_s)
    shares = [bytes_between(flow.record.deliveries, rows.ALL_JOINED_S, row.duration_s) for flow in flows]
    capacity = world.link.up.capacity_bytes(rows.ALL_JOINED_S, row.duration_s)
    return {"jain_index": link_measures.jain_index(shares), "link_use": sum(shares) / capacity}


def beside_cubic(row: Row) -> Figures:
    world = World(load_link(row.link).with_round_trip(SHARED_ROUND_TRIP_MS))
    flow = Flow(world, Camera(row.fps))
    world.run([flow, BulkFlow(world, rows.TCP_STARTS_S)], row.duration_s)
    return {"link_use": Score.of(flow, world, rows.TCP_STARTS_S, row.duration_s).link_use}
