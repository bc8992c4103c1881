"""Tokens among nodes, with Redis there, away, and back with nothing in it."""

import asyncio
import signal
from contextlib import aclosing

import pytest
from redis.asyncio import Redis

from ingest_server.access.folder import TokenFolder
from ingest_server.access.rights import EVERYTHING
from ingest_server.access.tokens import create_token, list_tokens, revoke_token
from ingest_server.cluster.hub import TOKEN_LOG, Hub
from ingest_server.cluster.shared_tokens import SharedTokens
from ingest_server.cluster.token_exchange import TokenExchange
from ingest_server.cluster.token_log import TokenLog
from ingest_server.errors import StoreError
from ingest_server.web.cluster.asking import CLUSTER
from ingest_server.web.sites import NODE_KEY_HEADER
from tests.ingest_server.cluster.nodes import camera_at, own_node
from tests.ingest_server.rig import flat, grey_of, next_jpeg
from tests.waiting import until


async def status_for(rig, token):
    return (await rig.client(token).get("/api/streams")).status


async def becomes(status, rig, token):
    async def is_so():
        return await status_for(rig, token) == status

    return await until(is_so)


async def exchange_once(redis_url, folder):
    async with aclosing(Hub(redis_url)) as hub:
        await TokenExchange(TokenLog(hub), folder).run_round()


def names_in(folder):
    return [token.name for token in list_tokens(TokenFolder(folder))]


async def test_a_token_made_at_one_node_works_at_once_at_another_until_it_is_revoked(nodes):
    a, b = await nodes.start("a", "b")
    token = await a.token("porch", "publish", "cam")
    camera = await b.camera(http=b.client(token))
    assert (await b.http.post("/api/tokens", json={"name": "porch", "right": "view"})).status == 409
    assert (await b.offer("other", b.client(token))).status == 403

    await b.http.delete("/api/tokens/porch", raise_for_status=True)
    assert "revoked" in (await until(lambda: camera.peer.goodbye)).reason
    assert [await becomes(401, rig, token) for rig in (a, b)] == [True, True]


async def test_a_revocation_holds_at_a_node_whose_disk_cannot_be_changed(nodes, monkeypatch):
    def refuse(*_):
        raise StoreError("the disk is read-only")

    a, b = await nodes.start("a", "b")
    token = await a.token("ana", "view")
    assert await status_for(b, token) == 200
    monkeypatch.setattr(b.server.app[CLUSTER].tokens, "_revoke_and_compare", refuse)
    await a.http.delete("/api/tokens/ana", raise_for_status=True)
    assert await becomes(401, b, token)


async def test_a_redis_that_takes_no_writes_counts_as_down(nodes, redis):
    (a,) = await nodes.start("a")
    async with Redis.from_url(redis.url) as client:
        await client.config_set("maxmemory", 1)
    await until(lambda: a.server.app[CLUSTER].hub.trouble.is_present)
    for _ in range(10):
        assert await a.metric("firstk_cluster_redis_up") == 0
        await asyncio.sleep(0.1)


async def test_a_sign_in_holds_at_every_node(nodes):
    a, b = await nodes.start("a", "b")
    signed_in = await a.client(await a.token("ana", "view")).post("/api/session")
    cookies = {name: morsel.value for name, morsel in signed_in.cookies.items()}
    assert (await (await b.client().get("/api/session", cookies=cookies)).json())["name"] == "ana"


async def test_a_node_is_never_open_and_takes_no_other_key_than_its_own(nodes, tmp_path):
    a, b = await nodes.start("a", "b")
    assert not (tmp_path / "a/token").exists()
    for key in ("", "é", own_node(b).key):
        for path in ("/api/streams", "/between-nodes/recordings/cam"):
            assert (await a.client().get(path, headers={NODE_KEY_HEADER: key})).status == 401
    # Nodes bring a sender's own token, which is watched for as long as it sends.
    as_node = {NODE_KEY_HEADER: own_node(a).key}
    assert (await a.client().post("/api/streams/cam/publish", headers=as_node)).status == 401
    assert own_node(a).key.encode() not in await (await a.http.get("/api/nodes")).read()


async def test_a_server_that_was_alone_brings_its_tokens(nodes, tmp_path):
    _, secret = create_token(TokenFolder(tmp_path / "b"), "old", EVERYTHING)
    a, _ = await nodes.start("a", "b")
    assert await status_for(a, secret) == 200


async def test_a_command_changes_tokens_through_redis_but_only_while_a_node_would_keep_them(nodes, redis):
    with pytest.raises(StoreError, match="no node is running"):
        await asyncio.to_thread(SharedTokens, redis.url)
    (a,) = await nodes.start("a")
    old, store = await a.token("old", "view"), await asyncio.to_thread(SharedTokens, redis.url)
    _, new = await asyncio.to_thread(create_token, store, "new", EVERYTHING)
    await asyncio.to_thread(revoke_token, store, "old")
    assert await status_for(a, new) == 200
    assert await becomes(401, a, old)


async def test_a_revocation_outlasts_redis_and_a_node_that_missed_it(redis, tmp_path, monkeypatch):
    monkeypatch.setattr("ingest_server.cluster.token_log._BATCH", 2)
    here, away, new = (TokenFolder(tmp_path / name) for name in ("here", "away", "new"))
    for name in ("kept", "revoked"):
        create_token(here, name, EVERYTHING)
    for folder in (here, away):
        await exchange_once(redis.url, folder)
    revoke_token(here, "revoked")
    redis.kill()
    redis.start()
    for folder in (away, here, away, new):
        await exchange_once(redis.url, folder)
    assert [names_in(tmp_path / name) for name in ("here", "away", "new")] == [["kept"]] * 3


async def test_nonsense_in_redis_holds_up_no_token_and_reaches_no_path(redis, tmp_path, caplog):
    async with Redis.from_url(redis.url) as client:
        for entry in ("../../escaped", f'{"a" * 64} {{"version": 2}}'):
            await client.xadd(TOKEN_LOG, {"entry": entry})
    create_token(TokenFolder(tmp_path / "a"), "ana", EVERYTHING)
    for name in "ab":
        await exchange_once(redis.url, TokenFolder(tmp_path / name))
    assert (names_in(tmp_path / "b"), list(tmp_path.rglob("escaped*"))) == (["ana"], [])
    assert "from a later firstk" in caplog.text


@pytest.mark.parametrize("is_frozen", [False, True], ids=["killed", "frozen"])
async def test_while_redis_is_away_those_who_are_in_stay_and_nobody_new_gets_in(nodes, redis, is_frozen):
    a, b = await nodes.start("a", "b")
    known, unused = await a.token("known", "view"), await a.token("unused", "view")
    camera = await camera_at(a, [b])
    view = await b.client(known).get("/api/streams/cam/live.mjpg")
    redis.process.send_signal(signal.SIGSTOP if is_frozen else signal.SIGKILL)

    assert await becomes(503, b, "a-guess")
    assert [await status_for(b, token) for token in (unused, None, known)] == [503, 401, 200]
    assert (await b.http.delete("/api/tokens/known")).status == 503
    assert await b.metric("firstk_cluster_redis_up") == 0
    await a.show(camera, flat(200))
    assert grey_of(await next_jpeg(view)) == 200
    assert [each["name"] for each in (await b.get("/api/streams"))["streams"]] == ["cam"]

    redis.kill()
    redis.start()
    assert await becomes(200, b, unused)
    (late,) = await nodes.start("late")
    assert [await status_for(late, token) for token in (known, unused, "a-guess")] == [200, 200, 401]
    assert grey_of(await late.get("/api/streams/cam/snapshot.jpg")) == 200
    assert not camera.peer.closed.is_set()
