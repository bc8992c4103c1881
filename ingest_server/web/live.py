"""The routes that stay open: M-JPEG, pictures over a WebSocket, and server-sent events."""

import asyncio
import json
import socket
import time
from collections.abc import Mapping
from contextlib import suppress

from aiohttp import WSCloseCode, hdrs, web

from ingest_server.access.rights import Right
from ingest_server.events import Event
from ingest_server.message_rate import MessageRate
from ingest_server.newest_reports import NewestReports
from ingest_server.pictures import PictureFeed
from ingest_server.refusals import Reason
from ingest_server.web.guard import needs
from ingest_server.web.keys import DIRECTORY, SETTINGS, named_audience, named_stream, viewer_seat

BOUNDARY = "firstk"
HEARTBEAT_S = 20.0
MAX_ASK_BYTES = 64
ASK_FOR_DETECTIONS = "detections"
TOO_MANY_ASKS = "it is over --max-message-rate; ask for one picture at a time"
# A viewer that has taken nothing for this long has gone, and gives up its seat.
STALLED_MS = 60_000


@needs(Right.VIEW)
async def mjpeg(request: web.Request) -> web.StreamResponse:
    feed = named_audience(request).pictures
    with viewer_seat(request), feed.watched():
        response = await _begin(request, f"multipart/x-mixed-replace; boundary={BOUNDARY}")
        with suppress(ConnectionError):
            await response.write(f"--{BOUNDARY}\r\n".encode())
            shot = None
            while shot := await feed.after(shot):
                head = f"Content-Type: image/jpeg\r\nContent-Length: {len(shot.jpeg)}\r\n\r\n"
                # The next boundary goes along at once, as browsers show a part only when they see it.
                await response.write(head.encode() + shot.jpeg + f"\r\n--{BOUNDARY}\r\n".encode())
                await request.writer.drain()
    return response


@needs(Right.VIEW)
async def websocket(request: web.Request) -> web.WebSocketResponse:
    audience = named_audience(request)
    return await send_pictures(request, audience.pictures, audience.reports)


async def send_pictures(
    request: web.Request, feed: PictureFeed, reports: NewestReports | None = None
) -> web.WebSocketResponse:
    """Each message from the viewer asks for one picture, which comes as JSON and then a JPEG.

    But the message ASK_FOR_DETECTIONS asks for the next `reports`, which come as JSON, between pictures.
    """
    viewer = web.WebSocketResponse(heartbeat=HEARTBEAT_S, compress=False, max_msg_size=MAX_ASK_BYTES)
    asks, report_asks, sending = asyncio.Semaphore(0), asyncio.Semaphore(0), asyncio.Lock()

    async def answer_asks() -> None:
        shot = None
        with suppress(ConnectionError):
            while await asks.acquire() and (shot := await feed.after(shot)):
                async with sending:
                    await viewer.send_json({**shot.of.facts, "age_s": round(shot.age_s, 3)})
                    await viewer.send_bytes(shot.jpeg)

    async def answer_report_asks() -> None:
        seen = None
        with suppress(ConnectionError):
            while reports and await report_asks.acquire():
                seen = await reports.after(seen)
                async with sending:
                    await viewer.send_json({"reports": seen})

    async def leave_with_feed() -> None:
        await feed.closed.wait()
        await viewer.close(code=WSCloseCode.GOING_AWAY)

    rate = MessageRate(request.app[SETTINGS].max_message_rate, time.monotonic())
    with viewer_seat(request), feed.watched():
        await viewer.prepare(request)
        helpers = [asyncio.create_task(work()) for work in (answer_asks, answer_report_asks, leave_with_feed)]
        try:
            ask_count = 0
            async for message in viewer:
                (report_asks if message.data == ASK_FOR_DETECTIONS else asks).release()
                if rate.is_exceeded(ask_count := ask_count + 1, time.monotonic()):
                    request.app[DIRECTORY].refusals.note(Reason.MESSAGE_RATE, "a viewer", TOO_MANY_ASKS)
                    await viewer.close(code=WSCloseCode.POLICY_VIOLATION, message=TOO_MANY_ASKS.encode())
        finally:
            for helper in helpers:
                helper.cancel()
    return viewer


@needs(Right.VIEW)
async def events(request: web.Request) -> web.StreamResponse:
    return await send_events(request, named_stream(request).status())


async def send_events(request: web.Request, first_status: Mapping[str, object]) -> web.StreamResponse:
    with viewer_seat(request), named_audience(request).events.subscription() as queue:
        response = await _begin(request, "text/event-stream")
        event: Event | None = Event("status", first_status)
        with suppress(ConnectionError):
            while event:
                await response.write(f"event: {event.kind}\ndata: {json.dumps(event.data)}\n\n".encode())
                event = await queue.get()
    return response


async def _begin(request: web.Request, content_type: str) -> web.StreamResponse:
    """Start an endless response with next to no buffer under it, where a backlog could hide."""
    headers = {hdrs.CONTENT_TYPE: content_type, hdrs.CACHE_CONTROL: "no-store", "X-Accel-Buffering": "no"}
    response = web.StreamResponse(headers=headers)
    response.force_close()
    if request.transport:
        request.transport.set_write_buffer_limits(high=0)
        for name, value in (("TCP_NOTSENT_LOWAT", 1), ("TCP_USER_TIMEOUT", STALLED_MS)):
            if option := getattr(socket, name, None):
                request.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, option, value)
    await response.prepare(request)
    return response
