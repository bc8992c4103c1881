import asyncio
import time
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
import pytest

from edge_sender.sources import LiveFeed, Source, SourceError, open_source
from edge_sender.sources.capture import Capture
from frame_codecs.picture import Picture
from tests.media import card


def numbered_folder(folder, count):
    """A picture's width tells its place."""
    for index in range(count):
        cv2.imwrite(folder / f"{index}.png", card(16 + index, 16))
    return folder


def number(frame):
    return frame.picture.size[0] - 16


async def test_a_file_plays_in_real_time_and_ends(tmp_path):
    async with LiveFeed(open_source(numbered_folder(tmp_path, 5), fps=10)) as feed:
        seen = [(frame, time.monotonic()) async for frame in feed]
    assert all(frame.time_s <= now_s + 1e-3 for frame, now_s in seen)
    (first, _), (last, _) = seen[0], seen[-1]
    assert number(last) > number(first)
    assert last.time_s - first.time_s == pytest.approx((number(last) - number(first)) / 10)


async def test_a_slow_consumer_gets_the_newest_frame_and_no_backlog(tmp_path):
    async with LiveFeed(open_source(numbered_folder(tmp_path, 5), fps=20)) as feed:
        await asyncio.to_thread(feed._thread.join)
        (frame,) = [frame async for frame in feed]
    assert number(frame) > 0


async def test_a_loop_keeps_time_rising_and_survives_a_cancelled_wait(tmp_path):
    async with LiveFeed(open_source(numbered_folder(tmp_path, 1), fps=20), loop=True) as feed:
        frames = [await anext(feed)]
        waiting = asyncio.create_task(anext(feed))
        await asyncio.sleep(0)
        waiting.cancel()
        frames += [await anext(feed) for _ in range(4)]
    assert min(np.diff([frame.time_s for frame in frames])) >= 0.05 - 1e-6


@dataclass
class SlowReader:
    """Each picture takes five frame intervals to make."""

    name = "slow"
    frame_count = 100
    fps = 100.0

    def captures(self, playhead):
        for index in range(self.frame_count):
            yield Capture(index / self.fps, partial(self.develop, index))

    def develop(self, index):
        time.sleep(0.05)
        return Picture.from_bgr(card(16 + index, 16))


async def test_a_slow_source_is_skipped_through_rather_than_played_late():
    async with LiveFeed(Source(SlowReader())) as feed:
        numbers = [number(frame) async for frame in feed]
    assert len(numbers) <= 25
    assert numbers[-1] > 50


async def test_a_file_that_turns_out_broken_raises(tmp_path):
    (tmp_path / "broken.png").write_bytes(b"no picture")
    async with LiveFeed(open_source(tmp_path), loop=True) as feed:
        with pytest.raises(SourceError, match=r"broken\.png"):
            await anext(feed)
