"""What Prometheus sees."""

import subprocess

from prometheus_client.parser import text_string_to_metric_families

from protocol.control import CpuReport, Goodbye
from tests import needs
from tests.ingest_server.rig import flat, textured
from tests.waiting import until


async def test_promtool_finds_no_fault(rig):
    await rig.show(await rig.camera("Hof-Süd"), flat(50), "Hof-Süd")
    await rig.camera("no-picture-yet")
    command = [needs.tool("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=await rig.get("/metrics"), capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, b"")


async def test_the_figures_are_those_of_the_stream(rig):
    camera = await rig.camera(codec="progressive")
    for share in (1.0, 0.5, 1.0):
        await rig.show(camera, textured((160, 128)), arriving_share=share)
    camera.repeat()
    await until(lambda: rig.streams["cam"].newest.frame.repeats)
    await rig.get("/api/streams/cam/snapshot.jpg")

    families = list(text_string_to_metric_families((await rig.get("/metrics")).decode()))
    assert all(family.name.startswith("firstk_") for family in families)
    values = {
        (sample.name.removeprefix("firstk_stream_"), sample.labels.get("outcome")): sample.value
        for family in families
        for sample in family.samples
        if sample.labels.get("stream") == "cam"
    }
    expected = {
        ("frames_total", "complete"): 2,
        ("frames_total", "partial"): 1,
        ("frames_total", "repeated"): 1,
        ("estimate_bps", None): 500_000,
        ("round_trip_seconds", None): 0.04,
        ("k", None): camera.codec.channel_count,
        ("frame_delay_seconds_count", None): 4,
        ("decode_parse_seconds_count", None): 1,
        ("decode_render_seconds_count", None): 1,
        ("viewers", None): 0,
    }
    assert {key: values[key] for key in expected} == expected
    assert (
        min(values[name, None] for name in ("loss_ratio", "lost_packets_total", "received_bytes_total")) > 0
    )
    assert ("bitrate_bps", None) in values


async def test_a_senders_report_of_its_processor_is_shown_while_it_is_connected(rig):
    async def figures():
        families = text_string_to_metric_families((await rig.get("/metrics")).decode())
        values = {sample.name: sample.value for family in families for sample in family.samples}
        return values.get("firstk_stream_encode_seconds"), values.get("firstk_stream_cpu_limited")

    await rig.show(await rig.camera(), flat(50))
    assert await figures() == (None, None)

    # The report may come before the first frame, with which a sender takes the stream over.
    camera = await rig.camera()
    camera.peer.tell(CpuReport(encode_ms=42.5, limited=True))
    await rig.show(camera, flat(60))
    await until(lambda: rig.streams["cam"].cpu_report)
    assert await figures() == (0.0425, 1)
    assert rig.streams["cam"].status().items() >= {"encode_ms": 42.5, "cpu_limited": True}.items()

    await camera.peer.close(Goodbye("done"))
    await until(lambda: rig.streams["cam"].offline_since_s)
    assert await figures() == (None, None)
