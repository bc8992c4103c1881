"""The rows that `firstk replay` can run: real WebRTC through the UDP relay."""

import asyncio
import json
import os
import statistics
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

from benchmarks.gate import rows
from benchmarks.gate.rows import Figures, Row
from edge_sender.sources import open_source
from firstk.replay.contenders.gated import Gated
from firstk.replay.contenders.h264 import StockH264
from firstk.replay.lineup import run_all
from firstk.replay.trial import Trial
from frame_codecs.registry import load_codec
from netem_profiles.load import load_link

LIVE_RUNS = 3


def replay(row: Row, h264: bool = False) -> Figures:
    source = open_source(rows.CLIP, row.size, row.fps)
    trial = Trial(source, load_link(row.link), row.duration_s, rebinds_s=row.rebinds_s)
    (result,) = asyncio.run(run_all(trial, [StockH264() if h264 else Gated(load_codec())]))
    return asdict(result.summary)


def live_check() -> list[Figures]:
    """For each of LIVE_ROWS, the medians of a few runs of the outside check."""
    command = [sys.executable, rows.SHARED / "tools/live_check.py", rows.CLIP]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    runs = [
        json.loads(
            subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, check=True).stdout
        )
        for _ in range(LIVE_RUNS)
    ]
    phases = [[run | run[row.name.removeprefix("live-")] for run in runs] for row in rows.LIVE_ROWS]
    return [
        {key: statistics.median(run[key] for run in phase) for key in row.shown}
        for row, phase in zip(rows.LIVE_ROWS, phases, strict=True)
    ]
