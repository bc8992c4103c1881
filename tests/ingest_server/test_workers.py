import os

from ingest_server.workers import RENDER_NICENESS, Workers


async def test_only_the_render_threads_have_a_lower_priority():
    workers, own, parsing = Workers(1), os.nice(0), []

    rendering = workers.render_pool.submit(os.nice, 0).result()
    await workers.parse(lambda: parsing.append(os.nice(0)))
    workers.stop()

    assert rendering == min(own + RENDER_NICENESS, 19)
    assert parsing == [own] == [os.nice(0)]
