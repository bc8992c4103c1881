"""The player in headless Chromium, against a real server."""

import re

from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect
from yarl import URL

from protocol.control import Adjustment
from tests.ingest_server.rig import TOKEN, flat, running, textured
from tests.waiting import until

GREYS_SHOWN = """canvases => canvases.map(canvas => {
    const copy = new OffscreenCanvas(1, 1).getContext("2d");
    copy.drawImage(canvas, 0, 0, 1, 1);
    return Math.round(copy.getImageData(0, 0, 1, 1).data[1] / 10) * 10;
})"""


async def shows(page, *greys):
    async def matches():
        return await page.locator("canvas").evaluate_all(GREYS_SHOWN) == list(greys)

    # Unlike the script, this waits out a page that is still reloading.
    await expect(page.locator("canvas")).to_have_count(len(greys))
    await until(matches)


async def sign_in(page, token):
    await page.get_by_label("Token").fill(token)
    await page.get_by_role("button", name="Sign in").click()


async def test_a_grid_of_twenty_streams_is_live_in_every_tile(page):
    async with running() as rig:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        await page.goto(rig.server.url)
        await expect(page.get_by_text("No streams yet")).to_be_visible()

        await page.set_viewport_size({"width": 1400, "height": 1700})
        cameras = [await rig.camera(f"cam{number}") for number in range(20)]
        for first_grey in (10, 50):
            greys = range(first_grey, first_grey + 200, 10)
            for camera, grey in zip(cameras, greys, strict=True):
                camera.show(flat(grey))
            await shows(page, *greys)

        await page.get_by_placeholder("Find a stream").fill("CAM19")
        await expect(page.locator(".tile:visible h2")).to_have_text(["cam19"])
        await until(lambda: sum(stream.pictures.viewers for stream in rig.streams.values()) == 1)
        assert all(url.startswith(rig.server.url) for url in asked)


async def test_a_streams_page_shows_its_channels_and_charts_and_fits_a_phone(page):
    async with running() as rig:
        camera = await rig.camera("Hof-Süd", "progressive")
        await page.goto(rig.server.url)
        await page.get_by_role("link", name="Hof-Süd").click()
        await rig.show(camera, textured((160, 128)), "Hof-Süd", arriving_share=0.5)
        frame = rig.streams["Hof-Süd"].newest.frame
        await expect(page.get_by_text(f"k = {frame.k} of 12")).to_be_visible()
        await expect(page.locator("[data-fate=arrived]")).to_have_count(frame.k)
        await expect(page.locator("[data-fate=lost]")).to_have_count(frame.k_sent - frame.k)
        for series in ("bitrate", "estimate", "k", "delay"):
            await expect(page.locator(f"g.{series} .line")).to_have_attribute("d", re.compile(r"M\d"))
        await expect(page.locator("dl div:visible").last).to_have_text("Viewers1")
        line = page.locator("g.bitrate .line")
        await expect(line).not_to_have_attribute("d", await line.get_attribute("d"))

        await page.set_viewport_size({"width": 320, "height": 640})
        assert await page.evaluate("document.documentElement.scrollWidth") == 320
        assert await page.locator("h1").evaluate("name => name.scrollWidth <= name.clientWidth")

        light = await page.evaluate("getComputedStyle(document.body).backgroundColor")
        await page.get_by_label("Switch between light and dark").click()
        await page.reload()
        await expect(page.locator("body")).not_to_have_css("background-color", light)

        name = "<img src=x><b>bold"
        await page.evaluate("name => location.hash = `#/streams/${encodeURIComponent(name)}`", name)
        await expect(page.locator("h1")).to_have_text(name)
        await expect(page.get_by_text("No such stream")).to_be_visible()


async def test_sign_in_then_a_stale_picture_then_a_restart_with_no_reload(page):
    async with running(token=TOKEN) as rig:
        camera = await rig.camera()
        await rig.show(camera, flat(60))
        await page.goto(f"{rig.server.url}/#/streams/cam")
        await sign_in(page, TOKEN)
        await shows(page, 60)
        await expect(page.locator(".note")).to_have_text(re.compile(r"Stale · last picture \d+ s ago"))
        await expect(page.locator(".badge")).to_have_text("Stale")

        async def fresh_again():
            camera.repeat()
            return await page.locator(".picture[data-state=live]").count()

        await until(fresh_again)

    await expect(page.get_by_text("The server is not answering")).to_be_visible()
    await expect(page.locator(".badge")).to_have_text("No news")
    await expect(page.locator(".figures dd:visible")).to_have_text(["–"] * 9)
    async with running(token=TOKEN, port=URL(rig.server.url).port) as rig:
        await rig.show(await rig.camera(), flat(180))
        await shows(page, 180)
        await expect(page.get_by_text("The server is not answering")).to_be_hidden()

        await page.get_by_label("Sign out").click()
        await expect(page.get_by_label("Token")).to_be_visible()
        await until(lambda: rig.streams["cam"].pictures.viewers == 0)
        assert (await page.request.get(f"{rig.server.url}/api/streams")).status == 401


async def test_only_a_token_that_may_view_signs_in_and_revoking_it_signs_out(page):
    async with running(token=TOKEN) as rig:
        await rig.show(await rig.camera(), flat(60))
        await page.goto(f"{rig.server.url}/#/streams/cam")
        for token, words in (
            ("wröng", "not a token of this server's"),
            (await rig.token("camera", "publish", "cam"), "but not view"),
        ):
            await sign_in(page, token)
            await expect(page.get_by_role("alert")).to_contain_text(words)
        await sign_in(page, f" {await rig.token('ana', 'view')} ")
        await shows(page, 60)
        await expect(page.get_by_label("Adjust the sender")).to_have_count(0)
        assert await page.evaluate("document.cookie + JSON.stringify(localStorage)") == "{}"

        await rig.http.delete("/api/tokens/ana")
        await expect(page.get_by_label("Token")).to_be_visible()


async def test_an_admin_adjusts_the_sender(page):
    async with running(token=TOKEN) as rig:
        camera, heard = await rig.camera(), []
        await rig.show(camera, flat(60))
        camera.peer.on_advice = heard.append
        await rig.http.put("/api/streams/cam/sender", json={"fps": 2.5})
        await page.goto(f"{rig.server.url}/#/streams/cam")
        await sign_in(page, TOKEN)
        await page.get_by_label("Adjust the sender").click()
        form = page.get_by_role("form", name="Sender settings")
        await expect(form.get_by_label("Frames a second")).to_have_value("2.5")

        await form.get_by_label("Rate cap").fill("60")
        for size, words in (("small", "write WIDTHxHEIGHT"), ("320 × 180", "Saved")):
            await form.get_by_label("Size").fill(size)
            await form.get_by_role("button", name="Apply").click()
            await expect(form.get_by_role("status")).to_contain_text(words)
        await until(lambda: Adjustment((320, 180), 2.5, 60) in heard)

        await page.set_viewport_size({"width": 320, "height": 640})
        assert await page.evaluate("document.documentElement.scrollWidth") == 320
        await form.get_by_role("button", name="Reset").click()
        await expect(form.get_by_label("Size")).to_have_value("")
        await until(lambda: heard[-1] == Adjustment())


ASK_IN_EVERY_WAY = """async api => {
    const outcome = (target, good) => new Promise(resolve => {
        target[good] = () => resolve("let in");
        target.onerror = () => resolve("refused");
    });
    const body = JSON.stringify({ name: "x", right: "admin" });
    await fetch(`${api}/tokens`, { method: "POST", mode: "no-cors", body });
    return Promise.all([
        outcome(Object.assign(new Image(), { src: `${api}/streams/cam/snapshot.jpg` }), "onload"),
        outcome(new WebSocket(`${api.replace("http", "ws")}/streams/cam/live.ws`), "onopen"),
    ]);
}"""


async def test_another_sites_page_cannot_use_a_loopback_server_that_needs_no_token(page):
    async def blank(request):
        return web.Response(text="<title>Another site</title>", content_type="text/html")

    app = web.Application()
    app.router.add_get("/", blank)
    async with running() as rig, TestServer(app) as other_site:
        await rig.show(await rig.camera(), flat(60))
        await page.goto(str(other_site.make_url("/")))
        assert await page.evaluate(ASK_IN_EVERY_WAY, f"{rig.server.url}/api") == ["refused"] * 2
        assert rig.server.directory.refusals.counts["site"] == 3
        assert await rig.get("/api/tokens") == {"tokens": []}
