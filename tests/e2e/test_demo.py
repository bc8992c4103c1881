"""`firstk demo` as a process of its own, steered from its page."""

import re
import signal
import sys
import sysconfig
import zipfile
from pathlib import Path

from playwright.async_api import expect

from tests import needs
from tests.e2e.processes import SMALL
from tests.ingest_server.rig import next_jpeg
from tests.waiting import until

CHECKOUT = Path(__file__).resolve().parents[2]


async def test_k_follows_the_link_as_the_page_changes_it(start, page, http):
    demo = await start("demo", "--size", "320x180", "--fps", "10", "--port", 0, "--link", "rate 2Mbit")
    url = await demo.url()

    async def get(path):
        return await (await http.get(url + path)).json()

    async def k_comes_to(wanted):
        async def reached():
            k = (await get("/api/streams/demo")).get("k")
            return k and wanted(k) and k

        return await until(reached)

    await page.goto(url)
    await expect(page.locator(".picture[data-state=live]")).to_have_count(2)
    high_k = await k_comes_to(lambda k: k >= 9)
    await page.get_by_label("Rate", exact=True).press("Home")
    low_k = await k_comes_to(lambda k: k <= high_k - 3)
    assert (await get("/api/demo"))["link"]["rate_kbps"] == 20
    await page.get_by_label("Link profile").select_option("rate 2Mbit")
    await k_comes_to(lambda k: k >= low_k + 3)
    await expect(page.locator("g.capacity .line")).to_have_attribute("d", re.compile(r"M\d"))

    # Every byte that the server counts has passed the relay.
    metrics = await (await http.get(f"{url}/metrics")).text()
    received_bytes = float(re.search(r"received_bytes_total\S+ (\S+)", metrics)[1])
    relay = (await get("/api/demo"))["relay"]
    assert relay["up"]["delivered_bytes"] >= received_bytes > 10_000
    assert relay["down"]["delivered_packets"] > 0

    await page.get_by_role("button", name="Cut the link").click()

    async def silence_is_on_record():
        history = (await get("/api/streams/demo"))["history"]
        silent = [index for index, sample in enumerate(history) if index > 8 and sample["bitrate_kbps"] == 0]
        return silent and any(sample["fps"] for sample in history[silent[-1] :])

    await until(silence_is_on_record)

    for body in ("{", '{"profile": "5g+"}', '{"rate_kbps": -1}', '{"rate_kbps": NaN}'):
        assert (await http.put(f"{url}/api/demo/link", data=body)).status == 400
    assert await demo.exit_code(signal.SIGINT) == 0


async def test_the_duration_ends_the_demo(start):
    demo = await start("demo", *SMALL, "--port", 0, "--duration", 0.5, "--codec", "mjpeg")
    await demo.url()
    assert await demo.exit_code() == 0


async def test_a_wheel_holds_all_that_the_demo_needs(start, http, tmp_path):
    needs.module("build")
    build = (sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path)
    building = await start(CHECKOUT, program=build)
    assert await building.exit_code() == 0, building.output
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")

    # -S skips the editable install's path file, so that the checkout cannot fill a gap.
    path = f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
    demo = await start(
        "demo", *SMALL, "--port", 0, program=(sys.executable, "-S", "-m", "firstk"), PYTHONPATH=path
    )
    url = await demo.url()
    await demo.says("a sender connected")
    assert await next_jpeg(await http.get(f"{url}/api/streams/demo/live.mjpg"))
    static = CHECKOUT / "player" / "static"
    for file in static.rglob("*.*"):
        assert await (await http.get(f"{url}/static/{file.relative_to(static)}")).read() == file.read_bytes()
