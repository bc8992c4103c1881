"""Cutting a connection into segments, on a virtual clock."""

from io import BytesIO
from itertools import islice, pairwise
from unittest.mock import Mock

import numpy as np
import pytest

import firstk
from edge_sender.sources import SCENE, open_source
from firstk.simulation.codec import SyntheticCodec, plain_picture
from firstk.simulation.flow import CLOCK_OFFSET_S, Camera, Flow
from firstk.simulation.world import World
from frame_codecs.interface import CodecOptions
from frame_codecs.registry import CODEC_PACKAGES, load_codec
from ingest_server.recording import disk, track
from ingest_server.recording.catalog import Catalog
from ingest_server.recording.coverage import MAX_SPANS, Coverage
from ingest_server.recording.metrics import Loss
from ingest_server.recording.recorder import Recorder
from ingest_server.recording.track import PATIENCE_S, Track
from ingest_server.settings import ServerSettings
from netem_profiles.load import load_link
from protocol.fk_file import Ending, FkReader
from protocol.received import ReceiverStats
from protocol.signalling import Offer
from tests.ingest_server.recording.shelves import THEN_S, frame
from tests.split import GOLDEN_BUNDLE


class Bench(Recorder):
    """A track and its store, which never reaches a disk. Unless it is given one, its sender does nothing."""

    def __init__(self, sender=None, codec=None, **settings):
        super().__init__(ServerSettings(**settings), Catalog())
        codec = codec or SyntheticCodec()
        self.sender = sender or Mock(stats=ReceiverStats())
        self.track = Track(self, "cam", Offer("", codec.name, codec.model_id, 12), self.sender)

    def take(self, *frames):
        for each in frames:
            self.track.take(each, each.captured_at, THEN_S + each.captured_at)

    def segments(self):
        readers = [FkReader(BytesIO(draft.take_chunk().data), "segment") for draft in self._drafts]
        assert all(reader.ending is Ending.WHOLE for reader in readers)
        return readers


class RecordedFlow(Flow):
    def __init__(self, world, camera, heeds=True, **settings):
        super().__init__(world, camera)
        self.stats = self.receiver.stats
        self.bench, self.live_states, self._heeds = Bench(self, camera.codec, **settings), [], heeds

    def ask_for_refresh(self):
        if self._heeds:
            self.sender.refresh()

    def disown(self, frame_id):
        self.receiver.disown(frame_id, self._world.now + CLOCK_OFFSET_S)

    def decode(self, frame, now):
        reference = self.states.get(frame.reference_id)
        super().decode(frame, now)
        self.live_states.append(reference if frame.repeats else self.states[frame.id])
        self.bench.track.take(frame, now + CLOCK_OFFSET_S, THEN_S + now)


def record(link, seconds, picture=lambda number: plain_picture(number, (160, 120)), heeds=True, segment_s=2):
    """The segments, once each is seen to give, by itself, the very states that were shown live."""
    world = World(load_link(link))
    flow = RecordedFlow(world, Camera(10, picture=picture), heeds, record_segment_s=segment_s)
    world.run([flow], seconds)
    decoder, segments, stored_states = SyntheticCodec().decoder(), flow.bench.segments(), []
    for segment in segments:
        states = []
        for info, data in segment:
            reference = states[-info.reference_distance] if info.reference_distance else None
            states.append(decoder.parse(data, info.k, info.size, reference) if info.k else reference)
        stored_states += states
    assert stored_states == flow.live_states
    return segments


def lengths_s(segments):
    return [b.frames[0].info.time_s - a.frames[0].info.time_s for a, b in pairwise(segments)]


@pytest.mark.parametrize("trouble", ["", "loss 15%", "loss 5% burst 3 reorder 20% jitter 30ms"])
def test_every_segment_opens_alone_and_no_frame_is_lost_between(trouble):
    def picture(number):
        # It stands still now and then, and changes size.
        return plain_picture(0 if number // 10 % 4 == 3 else number, (160, 120) if number < 150 else (96, 64))

    segments = record(f"rate 300kbit delay 150ms {trouble}", 30, picture)
    assert len(segments) >= 8
    assert min(lengths_s(segments)) >= 2
    furthest = max(stored.info.reference_distance for each in segments for stored in each.frames)
    assert furthest > 1 or not trouble


@pytest.mark.parametrize("codec", CODEC_PACKAGES)
def test_any_codecs_segments_decode_alone_to_what_was_shown_live(codec, tmp_path):
    scene = [each.picture for each in islice(open_source(SCENE, (96, 64), 10).frames(), 30)]
    world = World(load_link("rate 500kbit delay 20ms loss 3%"))
    model = GOLDEN_BUNDLE if codec == "fcm" else None
    camera = Camera(10, picture=scene.__getitem__, codec=load_codec(codec, CodecOptions(model=model)))
    flow = RecordedFlow(world, camera, record_dir=tmp_path, record_keep_gb=8e-6)
    world.run([flow], 2.95)
    for draft in flow.bench._drafts:
        disk.write(draft.take_chunk())
    paths = sorted(tmp_path.rglob("*.fk"))
    assert len(paths) >= 2
    decoded = [each.bgr for path in paths for each in firstk.decode(path, model=model)]
    render = camera.codec.decoder().render
    assert np.array_equal(decoded, [render(state).to_bgr() for state in flow.live_states])


def test_a_poor_link_is_asked_only_once_it_has_carried_several_pictures():
    lengths = lengths_s(record("rate 30kbit delay 100ms", 60))
    assert lengths
    assert min(lengths) > 160 * 120 / (30_000 / 8)


def test_a_still_scene_is_left_alone_for_long_and_its_repeats_stay_within_reach():
    first, _ = record("rate 300kbit", 200, lambda number: plain_picture(7), segment_s=3)
    assert first.frames[-1].info.time_s - THEN_S == pytest.approx(180, abs=1)
    assert [stored.info.k for stored in first.frames[10:]] == [0] * (len(first.frames) - 10)
    assert len(first.frames) > 300


def test_a_sender_who_ignores_the_request_is_made_to_start_afresh():
    lengths = lengths_s(record("rate 300kbit delay 50ms", 40, heeds=False))
    assert lengths == pytest.approx([2 + PATIENCE_S] * 2, abs=1)


def test_a_frame_alone_ends_no_segment_while_later_ones_may_lean_on_earlier():
    bench = Bench(record_segment_s=1)
    bench.take(frame(1, 0), frame(2, 2, keep={1, 2}), frame(3, 3, reference=1), frame(4, 4))
    assert [[info.reference_distance for info, _ in each] for each in bench.segments()] == [[0, 0, 2], [0]]


def test_frames_with_nothing_to_lean_on_are_counted_and_one_fresh_start_is_asked_for():
    bench = Bench()
    bench.take(frame(5, 0, reference=4), frame(6, 1, reference=5), frame(7, 2), frame(8, 3, reference=7))
    assert (bench.sender.ask_for_refresh.call_count, bench.stats.lost_frames[Loss.ORPHANED]) == (1, 2)
    assert [len(each.frames) for each in bench.segments()] == [2]


def test_a_segment_stays_a_small_share_of_the_size_limit():
    bench = Bench(record_keep_gb=16e-6)
    bench.take(*(frame(id, id / 10, data=bytes(400)) for id in range(1, 10)))
    assert [len(each.frames) for each in bench.segments()] == [3, 3, 3]


def test_a_chain_that_never_ends_is_cut_before_it_outgrows_a_players_memory(monkeypatch):
    monkeypatch.setattr(track, "MAX_SEGMENT_FRAMES", 10)
    bench = Bench()
    bench.take(frame(1, 0), *(frame(id, id / 10, reference=id - 1) for id in range(2, 6)))
    assert bench.sender.ask_for_refresh.call_count == 1
    bench.take(*(frame(id, id / 10, reference=id - 1) for id in range(6, 14)), frame(14, 1.4))
    assert [len(each.frames) for each in bench.segments()] == [10, 1]
    assert bench.stats.lost_frames[Loss.ORPHANED] == 3


@pytest.mark.parametrize(("link", "fresh_starts"), [("rate 300kbit", 2), ("rate 100kbit", 0)])
def test_only_a_good_link_starts_afresh_within_a_segment_for_quick_seeking(link, fresh_starts):
    (segment,) = record(link, 25, segment_s=60)
    alone = [index for index, each in enumerate(segment.frames) if not each.info.reference_distance]
    assert [b - a for a, b in pairwise(alone)] == pytest.approx(
        [track.QUICK_CHAIN_FRAMES] * fresh_starts, abs=5
    )


def test_a_write_that_is_torn_at_any_byte_costs_no_frame_of_those_before():
    bench, on_disk, frames_on_disk = Bench(), b"", []
    for id in range(1, 20):
        bench.take(frame(id, id * id / 1000, id - 1 or None, data=bytes([id]) * (7 * id), k=1 + id % 3))
        (draft,) = bench._drafts
        chunk = draft.take_chunk()
        for written in range(len(chunk.data) + 1) if on_disk else [len(chunk.data)]:
            torn = on_disk[: chunk.offset] + chunk.data[:written] + on_disk[chunk.offset + written :]
            reader = FkReader(BytesIO(torn), "torn")
            assert list(reader)[: id - 1] == frames_on_disk
        assert (reader.ending, len(reader.frames)) == (Ending.WHOLE, id)
        on_disk, frames_on_disk = torn, list(reader)


def test_false_times_and_sizes_and_a_clock_that_is_set_spoil_no_segment():
    bench = Bench(record_segment_s=600)
    for id, captured_at, epoch_s in [(1, -1e15, 0), (2, 1000, 0), (3, 999, 0), (4, 1000.5, -3600)]:
        bench.track.take(frame(id, captured_at), 1001, THEN_S + epoch_s)
    bench.take(frame(5, 1002, size=(0, 99999)))
    (segment,) = bench.segments()
    assert [round(info.time_s - THEN_S, 3) for info, _ in segment] == [-150, -1, -0.999, -0.5]


@pytest.mark.parametrize(
    ("times_s", "spans_s"),
    [
        ([0, 0.5, 3.5, 4], [(0, 4)]),
        ([0, 0.5, 1, 9, 9.5, 30], [(0, 1), (9, 9.5), (30, 30)]),
        pytest.param([0, 10, 20, 30, 40, 90], [(0, 0), (10, 40), (90, 90)], id="a time lapse"),
    ],
)
def test_a_long_and_unusual_pause_is_a_gap(times_s, spans_s):
    coverage = Coverage(0)
    for time_s in times_s[1:]:
        coverage.add(round(1000 * time_s))
    assert [(start / 1000, end / 1000) for start, end in coverage.spans] == spans_s


def test_of_too_many_gaps_the_longest_are_kept():
    coverage, time_ms = Coverage(0), 0
    for pause_s in range(4, 30):
        for interval_ms in (100, 100, 100, 1000 * pause_s):
            coverage.add(time_ms := time_ms + interval_ms)
    gaps_s = [(b.start_ms - a.end_ms) / 1000 for a, b in pairwise(coverage.spans)]
    assert gaps_s == list(range(31 - MAX_SPANS, 30))
