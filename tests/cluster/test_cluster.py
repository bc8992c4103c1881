"""`make cluster-check`: what an operator, a camera and a viewer go through when parts of a cluster fail."""

import asyncio
import json
import os
import signal
import time
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest
from playwright.async_api import expect

from tests.cluster.proxies import nginx
from tests.cluster.rig import Stopwatch
from tests.waiting import until

# The time of capture of the newest picture on each of the page's WebSockets.
NOTE_PICTURES = """
window.newestS = {};
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data }) => {
      const { time_s } = typeof data === "string" ? JSON.parse(data) : {};
      if (time_s) newestS[url.split("/").at(-2)] = time_s;
    });
  }
};
"""


async def sign_in(page, cluster):
    await page.add_init_script(NOTE_PICTURES)
    await page.goto(cluster.url)
    await page.locator("input").fill(await cluster.token("ana", "view"))
    await page.keyboard.press("Enter")
    await expect(page.locator(".tile")).to_have_count(len(cluster.senders))
    await page.evaluate("window.wasNotReloaded = true")
    await shows_fresh_pictures(page, cluster)


async def shows_fresh_pictures(page, cluster):
    now_s = time.time()

    async def are_fresh():
        newest_s = await page.evaluate("newestS")
        return all(newest_s.get(name, 0) > now_s for name in cluster.senders)

    await until(are_fresh)
    await expect(page.locator(".picture[data-state=live]")).to_have_count(len(cluster.senders))
    assert await page.evaluate("window.wasNotReloaded")


@asynccontextmanager
async def arrivals(cluster, node, name):
    """When each picture comes to a program that has `live.mjpg` open at that node."""
    times_s, url = [], f"http://{node}/api/streams/{name}/live.mjpg"

    async def watch(response):
        async for line in response.content:
            if line.startswith(b"Content-Length"):
                times_s.append(time.monotonic())

    async with cluster.http.get(url, raise_for_status=True) as response:
        watching = asyncio.create_task(watch(response))
        await until(lambda: times_s)
        yield times_s
        ended_s = time.monotonic()
        await until(lambda: times_s[-1] > ended_s or watching.done())
        assert not watching.done()
        watching.cancel()
    print(f"\n    longest pause in live.mjpg: {max(b - a for a, b in pairwise(times_s)):.1f} s ", end="")


def other_than(address, cluster):
    return next(node for node in cluster.nodes if node != address)


async def test_cameras_and_viewers_outlive_a_node_that_is_killed_and_one_that_freezes(cluster, page):
    await sign_in(page, cluster)
    # A frozen node is as a machine that has lost its power: nothing tells the others.
    for how, number in {"killed": signal.SIGKILL, "frozen": signal.SIGSTOP}.items():
        victim = (await cluster.all_live())["porch"]
        async with arrivals(cluster, other_than(victim, cluster), "porch"):
            os.kill(cluster.nodes[victim].pid, number)
            stopwatch = Stopwatch()
            await cluster.all_live(away_from=victim)
            stopwatch.report(f"node {how}, until its cameras are live elsewhere", "(target: 10 s)")
            await shows_fresh_pictures(page, cluster)
            stopwatch.report(f"node {how}, until the open page shows them")
        await cluster.kill(victim)
        await cluster.start_node(victim)
        await cluster.all_up()

    # An export gets only the time that live video leaves over.
    await page.close()
    for sender in cluster.senders.values():
        await sender.exit_code(signal.SIGTERM)
    assert (await cluster.get("/api/recordings/porch"))["spans"]
    assert (await cluster.get("/api/recordings/porch/export.mp4"))[4:8] == b"ftyp"


async def test_streams_go_on_without_redis_and_all_heals_when_it_is_back_empty(cluster, page):
    await sign_in(page, cluster)
    revoked, unused = await cluster.token("revoked", "view"), await cluster.token("unused", "view")
    await cluster.token("shed", "publish", "shed")
    await cluster.firstk("token", "revoke", "revoked")
    tokens, places = await cluster.get("/api/tokens"), await cluster.all_live()

    async def statuses(token):
        return {await cluster.status_at(node, token) for node in cluster.nodes}

    async def all_answer(token, status):
        return await statuses(token) == {status}

    await until(lambda: all_answer(revoked, 401))
    async with arrivals(cluster, other_than(places["porch"], cluster), "porch"):
        cluster.redis.kill()
        await until(lambda: all_answer("a-guess", 503))
        assert [await statuses(token) for token in (revoked, unused, None)] == [{503}, {503}, {401}]
        await shows_fresh_pictures(page, cluster)
        await cluster.start_camera("shed")
        await cluster.senders["shed"].says("cannot reach Redis")

        async def are_as_before():
            return await cluster.live_at() == places

        await until(are_as_before)

        cluster.redis.start()
        stopwatch = Stopwatch()
        await until(lambda: all_answer(unused, 200))
        stopwatch.report("Redis back, until every node takes every token")
        assert places.items() < (await cluster.all_live()).items()
        await shows_fresh_pictures(page, cluster)
    assert await statuses(revoked) == {401}
    assert not any("has ended" in sender.output for sender in cluster.senders.values())

    # These two read nothing but Redis.
    assert json.loads(await cluster.firstk("token", "list", "--json")) == tokens
    nodes = json.loads(await cluster.firstk("node", "list", "--json"))["nodes"]
    assert {node["address"]: node["state"] for node in nodes} == dict.fromkeys(cluster.nodes, "up")
    assert sum(node["streams"] for node in nodes) == len(cluster.senders)


@pytest.mark.parametrize("proxy", [nginx])
async def test_a_node_is_drained_and_upgraded_with_no_camera_cut_off(cluster):
    old = (await cluster.all_live())["porch"]
    async with arrivals(cluster, other_than(old, cluster), "porch"):
        assert "can be stopped" in await cluster.firstk("node", "drain", f"http://{old}/")
        assert "draining" in await cluster.firstk("node", "list")
        await cluster.all_live(away_from=old)
        assert await cluster.nodes[old].exit_code(signal.SIGTERM) == 0
        await cluster.start_node(old)
        await cluster.all_up()
    assert "moving to another" in cluster.senders["porch"].output
    assert not any("has ended" in sender.output for sender in cluster.senders.values())
    await cluster.start_camera("shed")
    assert (await cluster.all_live())["shed"] == old
