"""The webhook, against a receiver on loopback."""

import asyncio
import base64
import hmac
import json

import pytest
import standardwebhooks
from aiohttp import web
from aiohttp.test_utils import TestServer

from ingest_server.errors import ServerError
from ingest_server.notifying import webhook
from tests.ingest_server.rig import flat, grey_of, next_event, next_jpeg, running
from tests.waiting import until

KEY = bytes(range(32))
SECRET = f"whsec_{base64.b64encode(KEY).decode()}"


class Receiver:
    def __init__(self):
        self.requests, self.statuses = [], []
        self.may_answer = asyncio.Event()
        self.may_answer.set()

    @property
    def frame_ids(self):
        return [json.loads(body)["data"]["id"] for _, _, body in self.requests]

    async def take(self, request):
        self.requests.append((request.path, request.headers, await request.read()))
        await self.may_answer.wait()
        status = self.statuses.pop(0) if self.statuses else 204
        return web.Response(status=status, headers={"Location": "/elsewhere"})


@pytest.fixture
async def receiver(lamps, monkeypatch):
    monkeypatch.setattr(webhook, "PAUSES_S", (0, 0.01, 0.01))
    receiver, app = Receiver(), web.Application()
    app.router.add_route("*", "/{path}", receiver.take)
    async with TestServer(app, host="127.0.0.1") as receiver.server:
        url = str(receiver.server.make_url("/private-path"))
        receiver.settings = {"detect": [lamps], "webhook": url, "webhook_secret": SECRET}
        yield receiver
        receiver.may_answer.set()


async def comes_to(rig, **counts):
    async def has_come():
        return counts == {
            each: await rig.metric("firstk_notifier_events_total", outcome=each) for each in counts
        }

    await until(has_come)


async def test_a_change_is_posted_and_signed(receiver):
    async with running(**receiver.settings) as rig:
        camera = await rig.camera()
        events = await rig.http.get("/api/streams/cam/events")
        for grey in (0, 250, 240):
            camera.show(flat(grey))
            await next_event(events, "detections")
        await comes_to(rig, sent=1)
    ((_, headers, body),) = receiver.requests
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    assert (
        headers["webhook-signature"] == f"v1,{base64.b64encode(hmac.digest(KEY, signed, 'sha256')).decode()}"
    )
    message = standardwebhooks.Webhook(SECRET).verify(body, dict(headers))
    assert (message["type"], message["data"]["id"], message["data"]["new_tracks"]) == ("detections", 2, [1])


async def test_a_refusal_is_tried_again_under_the_same_id_and_no_redirect_is_followed(receiver, caplog):
    receiver.statuses = [307, 500, 302, 503]
    async with running(**receiver.settings, webhook_when="always") as rig:
        (camera := await rig.camera()).show(flat(250))
        await comes_to(rig, failed=1)
        assert await rig.metric("firstk_notifier_up", to="webhook") == 0
        camera.show(flat(250))
        await comes_to(rig, failed=1, sent=1)
    assert receiver.frame_ids == [1, 1, 1, 2, 2]
    assert len({headers["webhook-id"] for _, headers, _ in receiver.requests}) == 2
    assert {path for path, _, _ in receiver.requests} == {"/private-path"}
    assert "answered 307; give the final address" in caplog.text
    assert "private-path" not in "".join(
        each.getMessage() for each in caplog.records if "aiohttp" not in each.name
    )


async def test_a_receiver_that_hangs_loses_the_oldest_and_holds_up_no_frame(receiver, monkeypatch):
    monkeypatch.setattr(webhook, "MAX_WAITING_EVENTS", 2)
    monkeypatch.setattr(webhook, "TIMEOUT_S", 600)
    receiver.may_answer.clear()
    async with running(**receiver.settings, webhook_when="always") as rig:
        camera = await rig.camera()
        video, events = [await rig.http.get(f"/api/streams/cam/{route}") for route in ("live.mjpg", "events")]
        for grey in range(100, 160, 10):
            camera.show(flat(grey))
            assert grey_of(await next_jpeg(video)) == grey
            await next_event(events, "detections")
            await until(lambda: receiver.requests)
        receiver.may_answer.set()
        await comes_to(rig, sent=3, dropped=3)
        assert receiver.frame_ids == [1, 5, 6]

        # Nor does it hold up a stop.
        receiver.may_answer.clear()
        camera.show(flat(0))
        await until(lambda: len(receiver.requests) == 4)


@pytest.mark.parametrize(("fault", "words"), [("gone", "cannot be reached"), ("silent", "did not answer")])
async def test_a_receiver_that_is_gone_or_silent_is_given_up_on(receiver, monkeypatch, caplog, fault, words):
    if fault == "gone":
        await receiver.server.close()
    else:
        monkeypatch.setattr(webhook, "TIMEOUT_S", 0.05)
        receiver.may_answer.clear()
    async with running(**receiver.settings) as rig:
        (await rig.camera()).show(flat(250))
        await comes_to(rig, failed=1)
    assert caplog.text.count(words) == 1


async def test_a_webhook_needs_a_secret(receiver):
    with pytest.raises(ServerError, match="give --webhook-secret too"):
        await running(**receiver.settings | {"webhook_secret": None}).__aenter__()
