import signal

import aiohttp
import pytest
from playwright.async_api import async_playwright, expect

from tests import needs
from tests.e2e.processes import FIRSTK, Process
from tests.waiting import PATIENCE_S

OFFLINE_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
async def start(tmp_path):
    """Starts `firstk ARGUMENTS` outside the checkout. None may outlive the test, or print a traceback."""
    started = []

    async def start(*arguments, program=FIRSTK, **variables):
        started.append(await Process.start((*program, *arguments), tmp_path, variables))
        return started[-1]

    yield start
    for process in started:
        await process.exit_code(signal.SIGKILL)
    assert [process.output for process in started if "Traceback" in process.output] == []


@pytest.fixture
async def http():
    async with aiohttp.ClientSession() as session:
        yield session


@pytest.fixture
async def page():
    """A tab of headless Chromium. No script on it may throw."""
    expect.set_options(timeout=1000 * PATIENCE_S)
    errors = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=needs.tool("chromium"), args=OFFLINE_CHROMIUM
        )
        page = await browser.new_page(viewport={"width": 1400, "height": 1200})
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        await browser.close()
    assert errors == []
