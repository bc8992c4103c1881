"""What the player shows of a cluster, and what it says while a node or a proxy refuses."""

from playwright.async_api import expect

from tests.e2e.test_player import shows, sign_in
from tests.ingest_server.cluster.nodes import Nodes, address_of, camera_at
from tests.ingest_server.conftest import redis  # noqa: F401
from tests.ingest_server.rig import TOKEN, flat, running
from tests.waiting import until

NOTE_BANNERS = """() => {
    const banner = document.querySelector(".banner");
    window.said = [];
    new MutationObserver(() => said.push(banner.textContent)).observe(banner, { childList: true });
}"""


async def test_a_viewer_waits_for_redis_and_then_sees_which_node_has_the_stream(page, redis, tmp_path):  # noqa: F811
    async with Nodes(redis.url, tmp_path) as nodes:
        home, other = await nodes.start("home", "other")
        await home.show(await camera_at(home, [other]), flat(60))
        await page.goto(home.server.url)
        await sign_in(page, await home.token("ana", "view"))
        await shows(page, 60)

        async def cannot_check_tokens():
            return (await other.client("a-guess").get("/api/streams")).status == 503

        redis.kill()
        await until(cannot_check_tokens)
        # The cookie holds for every port, but this node has yet to see it.
        await page.goto(f"{other.server.url}/#/streams/cam")
        await expect(page.locator("h1")).to_have_text("Waiting for the server")

        redis.start()
        await shows(page, 60)
        await expect(page.locator("dt:text-is('Node') + dd")).to_have_text(address_of(home))


async def test_misses_now_and_then_pass_unsaid_and_a_lasting_refusal_is_explained(page):
    async with running(token=TOKEN) as rig:
        await rig.show(await rig.camera(), flat(60))
        await page.goto(rig.server.url)
        await sign_in(page, TOKEN)
        await shows(page, 60)
        await page.evaluate(NOTE_BANNERS)
        asked = []

        async def refuse_every_other(route):
            asked.append(route)
            await (route.fulfill(status=502, json={}) if len(asked) % 2 else route.continue_())

        await page.route("**/api/streams", refuse_every_other)
        await until(lambda: len(asked) >= 4)
        assert await page.evaluate("said") == []

        refusal = {"error": "this node cannot check tokens; start Redis"}
        await page.route("**/api/**", lambda route: route.fulfill(status=503, json=refusal))
        await expect(page.get_by_role("alert")).to_have_text("This node cannot check tokens. Trying again…")
        await expect(page.locator(".badge")).to_have_text("No news")
        await page.get_by_label("Sign out").click()

        await page.unroute_all()
        await expect(page.get_by_label("Token")).to_be_visible()
