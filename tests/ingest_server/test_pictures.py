"""What gets rendered, and how often."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from frame_codecs.interface import CodecError
from ingest_server.pictures import PictureFeed
from tests.ingest_server.rig import flat, grey_of
from tests.waiting import until


class Bench:
    def __init__(self, pool):
        self.pool, self.feed = pool, PictureFeed(pool)
        self.rendered = []
        self.may_go = threading.Event()
        self.may_go.set()

    def offer(self, grey):
        def render():
            self.rendered.append(grey)
            self.may_go.wait()
            if grey is None:
                raise CodecError("damaged")
            return flat(grey)

        self.feed.offer(render)
        return render


@pytest.fixture
def bench():
    with ThreadPoolExecutor(1) as pool:
        bench = Bench(pool)
        yield bench
        bench.may_go.set()


async def test_only_the_newest_frame_is_rendered_and_once_for_all_viewers(bench):
    for grey in (10, 20, 30):
        bench.offer(grey)
    shots = await asyncio.gather(bench.feed.newest(), *(bench.feed.after(None) for _ in range(40)))
    assert {grey_of(shot.jpeg) for shot in shots} == {30}
    assert bench.rendered == [30]


async def test_a_frame_that_comes_while_all_threads_are_busy_is_the_one_rendered(bench):
    bench.may_go.clear()
    bench.pool.submit(bench.may_go.wait)
    bench.offer(10)
    viewer = asyncio.create_task(bench.feed.after(None))
    await asyncio.sleep(0.01)
    bench.offer(20)
    bench.may_go.set()
    assert grey_of((await viewer).jpeg) == 20
    assert bench.rendered == [20]


async def test_a_repeat_ticks_and_is_fresh_without_rendering(bench):
    render = bench.offer(10)
    first = await bench.feed.after(None)
    bench.feed.offer(render)
    second = await bench.feed.after(first)
    assert second.jpeg is first.jpeg
    assert second.of.offered_at_s > first.of.offered_at_s
    assert bench.rendered == [10]


async def test_a_viewer_who_leaves_takes_nothing_from_the_others(bench):
    bench.may_go.clear()
    bench.offer(10)
    leaving, staying = (asyncio.create_task(bench.feed.after(None)) for _ in range(2))
    await until(lambda: bench.rendered)
    leaving.cancel()
    bench.may_go.set()
    assert grey_of((await staying).jpeg) == 10
    assert bench.rendered == [10]


async def test_a_frame_that_does_not_render_is_passed_over(bench):
    bench.offer(10)
    good = await bench.feed.newest()
    bench.offer(None)
    viewer = asyncio.create_task(bench.feed.after(good))
    assert await bench.feed.newest() is good
    bench.offer(30)
    assert grey_of((await viewer).jpeg) == 30
    assert bench.rendered == [10, None, 30]


async def test_closing_ends_the_wait(bench):
    viewer = asyncio.create_task(bench.feed.after(None))
    await asyncio.sleep(0)
    bench.feed.close()
    assert await viewer is None
