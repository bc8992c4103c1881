"""Load a server that has one core, over real WebRTC on loopback, and print a table as Markdown.

    .venv/bin/python -m benchmarks.load SOURCE [--load CAMERAS:VIEWERS ...] [--duration SECONDS]
    .venv/bin/python -m benchmarks.load SOURCE --soak
    .venv/bin/python -m benchmarks.load SOURCE --snapshot
    .venv/bin/python -m benchmarks.load SOURCE --costs REDIS_URL

Run it from the top of the checkout, on Linux with two cores or more. The load takes the other cores.
"""

import argparse
import asyncio
import os
from collections.abc import AsyncIterable, Sequence

from benchmarks.load import costs, snapshot, soak, steady
from benchmarks.load.clip import Clip

USUAL_LOADS = [steady.Load(50, 0), steady.Load(8, 40), steady.Load(24, 48)]
STEADY_S, SOAK_S = 30.0, 1200.0


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


async def print_rows(rows: AsyncIterable[Sequence[str]]) -> None:
    async for row in rows:
        print_row(row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("source", help="the video that every camera replays")
    parser.add_argument("--load", action="append", type=lambda text: steady.Load(*map(int, text.split(":"))))
    parser.add_argument("--duration", type=float, help=f"default: {STEADY_S:g} a load, {SOAK_S:g} a soak")
    parser.add_argument("--record", action="store_true", help="the server records too")
    parser.add_argument("--no-motion", action="store_true", help="as for `firstk send`")
    parser.add_argument("--soak", action="store_true")
    parser.add_argument("--snapshot", action="store_true", help="the first snapshot of an unwatched camera")
    parser.add_argument(
        "--costs", metavar="REDIS_URL", help="of a cluster; give it an empty Redis of its own"
    )
    given = parser.parse_args()

    *load_cores, server_core = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, load_cores)
    clip, options = Clip.encoded_from(given.source, not given.no_motion), ["--record"] * given.record
    headings = (
        costs if given.costs else soak if given.soak else snapshot if given.snapshot else steady
    ).HEADINGS
    print_row(headings)
    print_row(["---"] * len(headings))
    if given.costs:
        asyncio.run(
            print_rows(costs.measure(given.costs, clip, server_core, given.duration or STEADY_S, options))
        )
    elif given.soak:
        for row in asyncio.run(soak.soak(clip, server_core, given.duration or SOAK_S, options)):
            print_row(row)
    elif given.snapshot:
        print_row(asyncio.run(snapshot.measure(clip, server_core, options)))
    else:
        for load in given.load or USUAL_LOADS:
            print_row(
                asyncio.run(steady.measure(load, clip, server_core, given.duration or STEADY_S, options))
            )


if __name__ == "__main__":
    main()
