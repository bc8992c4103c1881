"""Who runs in a replay, and running them one after another so that none slows the next."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import replace

from firstk.cli.stopping import STOP_SIGNALS
from firstk.replay.contenders import Contender
from firstk.replay.contenders.fixed_mjpeg import FixedMjpeg
from firstk.replay.contenders.gated import Gated
from firstk.replay.contenders.h264 import StockH264
from firstk.replay.run import Run
from firstk.replay.scoring import Result, score
from firstk.replay.trial import ReplayError, Trial
from frame_codecs.registry import load_codec

log = logging.getLogger(__name__)

# As someone would set it who knew the link's mean rate beforehand.
FIXED_RATE_SHARE = 0.8


def rivals(trial: Trial, ours: Gated) -> list[Contender]:
    gated = replace(ours, codec=load_codec("mjpeg"), model=None)
    fixed = FixedMjpeg(FIXED_RATE_SHARE * trial.link.up.mean_kbps(0, trial.duration_s), trial.source.fps)
    return [rival for rival in (gated, fixed, StockH264()) if rival.name != ours.name]


async def run_all(trial: Trial, contenders: Sequence[Contender]) -> list[Result]:
    """A signal ends the run in hand, which is scored as far as it got."""
    stop = asyncio.Event()
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    results = []
    for contender in contenders:
        log.info("%s: %s for %g s", contender.name, trial, round(trial.duration_s, 1))
        if recording := await Run(trial, contender, stop).record():
            results.append(score(trial, contender.name, recording, stop.is_set()))
        if stop.is_set():
            break
    if not results:
        raise ReplayError("stopped before the first frame")
    return results
