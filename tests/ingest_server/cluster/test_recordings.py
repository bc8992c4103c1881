"""A camera that was recorded at two nodes, played from a third."""

import asyncio
from io import BytesIO
from itertools import groupby

import av

from tests.ingest_server.cluster.nodes import address_of, camera_at
from tests.ingest_server.rig import flat, grey_of, refusal
from tests.waiting import until


async def record(rig, others, grey):
    """Gives the times of the first and last frame."""
    camera, catalog = await camera_at(rig, others), rig.server.archive.catalog
    count_before = len(catalog.streams.get("cam", ()))
    for _ in range(3):
        await rig.show(camera, flat(grey))
        await asyncio.sleep(0.05)
    await camera.peer.close()
    await until(lambda: [each for each in catalog.streams.get("cam", [])[count_before:] if not each.is_open])
    segment = catalog.streams["cam"][-1]
    return segment.start_ms / 1000, segment.end_ms / 1000


async def test_any_node_plays_and_exports_what_several_have_recorded(nodes):
    rigs = a, b, c = await nodes.start("a", "b", "c", record=True)
    stays = [(grey, *await record(rig, rigs, grey)) for rig, grey in ((a, 50), (b, 120), (a, 200))]
    whole = {"name": "cam", "first_s": stays[0][1], "last_s": stays[-1][2]}
    for rig in rigs:
        assert await rig.get("/api/recordings") == {"state": "recording", "recordings": [whole]}
    described = await c.get("/api/recordings/cam")
    assert whole.items() <= described.items()
    for _, first_s, last_s in stays:
        assert any(start_s <= first_s and last_s <= end_s for start_s, end_s in described["spans"])

    next_times = [str(first_s) for _, first_s, _ in stays[1:]] + [None]
    for (grey, _, last_s), next_time in zip(stays, next_times, strict=True):
        picture = await c.http.get(f"/api/recordings/cam/picture.jpg?at={last_s}")
        assert (grey_of(await picture.read()), picture.headers.get("X-Next-Time")) == (grey, next_time)
    assert grey_of(await b.get("/api/recordings/cam/picture.jpg?at=9999-01-01T00:00Z")) == 200

    with av.open(BytesIO(await c.get("/api/recordings/cam/export.mp4"))) as video:
        greys = [round(frame.to_ndarray(format="bgr24").mean(), -1) for frame in video.decode()]
    assert [(grey, len(list(run))) for grey, run in groupby(greys)] == [(50, 3), (120, 3), (200, 3)]

    for path, status in {"cam/picture.jpg?at=1": 404, "cam?from=soon": 400, "other/export.mp4": 404}.items():
        assert (await refusal(await a.http.get(f"/api/recordings/{path}")))[0] == status

    await nodes.stop(b)
    await until(lambda: c.metric("firstk_cluster_nodes", state="stopped"))
    assert (await c.get("/api/recordings/cam"))["state"] == "node_away"
    async with c.http.get("/api/recordings/cam/export.mp4") as partial:
        assert (partial.status, partial.headers["X-Nodes-Away"]) == (200, address_of(b))
