"""H.264 and H.265 behave as if their states stood alone, and every inner codec keeps the interface."""

import gc
import weakref
from contextlib import suppress

import numpy as np
import pytest

from frame_codecs.h26x import H264, H265, VideoDecoder, VideoEncoder
from frame_codecs.interface import Budget, CodecError, Effort, Quality
from frame_codecs.picture import Picture
from frame_codecs.progressive.encoding.encoder import ProgressiveEncoder
from frame_codecs.vcm.inner.standard import StandardInner
from frame_codecs.vcm.inner.units import DIALECTS
from tests.frame_codecs.pictures import landscape, with_noise
from tests.frame_codecs.vcm.rig import INNERS, SIZE, Stream, luma_psnr_db, same, vcm, walking

every_inner = pytest.mark.parametrize("inner", INNERS)


@pytest.mark.parametrize("standard", [H264, H265], ids=lambda each: each.library)
def test_frames_decoded_one_by_one_equal_the_stream_that_they_came_from(standard):
    settings = f"{standard.faithful}:{DIALECTS[standard].settings}:qp=36:ipratio=1"
    plain, player = VideoEncoder(standard, SIZE, {"preset": "medium"}, settings), VideoDecoder(standard)
    inner = StandardInner(standard)
    encoder, state = inner.encoder(), None
    # Past where H.264's frame number wraps round.
    for picture in map(walking, range(0, 60, 3)):
        state = encoder.encode(picture, 36, state, in_clip=False).state_after(1)
        assert same(inner.render(state), player.decode(plain.encode(picture)))


@every_inner
def test_any_earlier_state_serves_as_a_reference_and_is_left_as_it_was(inner):
    stream = Stream(vcm(inner, "all"))
    frames = [stream.send(walking(4 * step), back=back) for step, back in enumerate([1, 1, 1, 2, 3, 1, 1, 5])]

    assert all(frame.predicted and len(frame.data) < len(frames[0].data) / 2 for frame in frames[2:])
    assert all(luma_psnr_db(walking(4 * step), shown) > 28 for step, shown in enumerate(stream.shown))
    assert all(map(same, stream.shown, map(stream.decoder.render, stream.parsed)))


def test_a_primed_encoder_does_not_drift():
    stream, ground = Stream(vcm("h265", "all")), landscape(96 + 70, 64)
    scores = []
    for step in range(60):
        picture = Picture.from_bgr(ground[:, step : step + 96]).resized(80, 64)
        stream.send(picture, Quality(50), back=2 if step == 3 else 1)
        scores.append(luma_psnr_db(picture, stream.shown[-1]))
    assert min(scores[40:]) > np.mean(scores[5:20]) - 2


@every_inner
def test_a_state_holds_on_to_no_long_chain(inner):
    stream = Stream(vcm(inner, "temporal"))
    for step in range(3):
        stream.send(walking(4 * step))
    early = weakref.ref(stream.parsed[-1].inner), weakref.ref(stream.sent[-1].inner)
    for step in range(3, 7):
        stream.send(walking(4 * step))
    del stream.sent[:-1], stream.parsed[:-1]
    gc.collect()
    assert [each() for each in early] == [None, None]


@pytest.mark.parametrize("inner", ["h265", "h264"])
def test_frames_follow_a_budget_down_and_up(inner):
    # Two blocks wide: with one, x265's bytes differ from run to run.
    stream, ground, random = Stream(vcm(inner, "regions")), landscape(128, 64), np.random.default_rng(0)
    for budget_bytes in (1200, 300, 1200):
        pictures = (Picture.from_bgr(with_noise(ground, 20, random)) for _ in range(24))
        sizes = [len(stream.send(picture, Budget(budget_bytes)).data) for picture in pictures]
        assert max(sizes) <= 1.7 * budget_bytes
        assert 0.4 * budget_bytes < np.mean(sizes[-8:]) < 1.2 * budget_bytes


def test_under_a_budget_a_still_scene_is_sharpened_and_then_costs_nothing():
    stream, picture = Stream(vcm("h264")), walking(20)
    frames = [stream.send(picture, Budget(600)) for _ in range(45)]

    assert luma_psnr_db(picture, stream.shown[-1]) > luma_psnr_db(picture, stream.shown[0]) + 2
    assert sum(frame.unchanged for frame in frames[-16:]) == 14


def test_the_progressive_codec_keeps_its_channels():
    scores = []
    for k in (1, 4, 12):
        stream = Stream(vcm("progressive"))
        stream.send(walking(20), Quality(80), k=k)
        scores.append(luma_psnr_db(walking(20), stream.shown[0]))
    assert scores[0] + 1 < scores[1] < scores[2]


@every_inner
@pytest.mark.parametrize("size", [(16, 16), (17, 99), (301, 18)])
def test_small_and_odd_sizes(inner, size):
    stream, ground = Stream(vcm(inner, temporal=2)), landscape(size[0] + 8, size[1])
    for x in range(6):
        stream.send(picture := Picture.from_bgr(ground[:, x : x + size[0]]), Quality(90))
    assert luma_psnr_db(picture, stream.shown[-1]) > 22


@every_inner
def test_damaged_bytes_give_a_picture_or_a_codec_error(inner):
    stream, random = Stream(vcm(inner, "temporal")), np.random.default_rng(0)
    frames = [stream.send(walking(4 * step)) for step in range(3)]
    refused = 0
    for frame, reference in ((frames[0], None), (frames[2], stream.parsed[1])):
        for trial in range(40):
            data = bytearray(frame.data[: random.integers(len(frame.data))] if trial % 4 == 0 else frame.data)
            for place in random.integers(0, 32, 2):
                data[place : place + 1] = random.bytes(1)
            refused += 1
            with suppress(CodecError):
                state = stream.decoder.parse(bytes(data), len(frame.channel_ends), SIZE, reference)
                assert stream.decoder.render(state).size == SIZE
                refused -= 1
    assert refused


def test_a_frame_of_another_size_or_version_is_refused():
    stream = Stream(vcm(without="all"))
    data = stream.send(walking(0)).data

    with pytest.raises(CodecError, match="not of the size"):
        stream.decoder.parse(data, 1, (160, 96))
    with pytest.raises(CodecError, match=r"version 2.*upgrade"):
        stream.decoder.parse(bytes([data[0] + 16]) + data[1:], 1, SIZE)


def test_the_effort_reaches_the_progressive_encoder(monkeypatch):
    efforts, encode = [], ProgressiveEncoder.encode

    def noting_effort(self, picture, target, reference=None):
        efforts.append(target.effort)
        return encode(self, picture, target, reference)

    monkeypatch.setattr(ProgressiveEncoder, "encode", noting_effort)
    vcm("progressive").encoder().encode(walking(0), Budget(2000, Effort.LOW))
    assert efforts == [Effort.LOW]
