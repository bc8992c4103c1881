"""Live sources make their pictures at the size that the sender can use, and say what that cost."""

import time
from contextlib import closing
from itertools import islice

import av
import cv2
import numpy as np
import pytest

from edge_sender.sources import LiveFeed, Source, SourceError, open_source
from edge_sender.sources.decoding import PacketDecoder
from edge_sender.sources.developing import Developer
from edge_sender.sources.handed import Handed
from tests.media import card, ffmpeg, make_video, quarters_of


def assert_shows(picture, bgr):
    assert np.abs(quarters_of(picture.to_bgr()) - quarters_of(bgr)).max() <= 6


def first_live(source):
    with closing(source.unscaled_captures(lambda: 0.0)) as captures:
        return source.develop_live(next(captures))


async def test_twelve_megapixels_are_scaled_to_fit_in_live_play_only(tmp_path):
    cv2.imwrite(tmp_path / "huge.jpg", card(4056, 3040))
    source = open_source(tmp_path / "huge.jpg")
    async with LiveFeed(source) as feed:
        frame = await anext(feed)
    assert frame.picture.size == frame.full_size == (3434, 2574)
    assert_shows(frame.picture, card())
    with pytest.raises(SourceError, match="--size"):
        next(source.frames())


@pytest.mark.parametrize("options", ["-pix_fmt yuv420p", "-pix_fmt yuvj422p", "-pix_fmt yuv420p10le"])
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_video_is_made_upright_and_in_its_colours_at_a_smaller_size(tmp_path, options, is_turned):
    cv2.imwrite(tmp_path / "card.png", card(640, 480))
    ffmpeg("-i", tmp_path / "card.png", *options.split(), tmp_path / "plain.mp4")
    ffmpeg(
        "-i",
        tmp_path / "plain.mp4",
        "-c",
        "copy",
        "-metadata:s:v",
        f"rotate={90 * is_turned}",
        tmp_path / "clip.mp4",
    )
    source = open_source(tmp_path / "clip.mp4")
    whole = next(source.frames()).picture
    source.max_area_px = 320 * 240
    picture, full_size = first_live(source)
    assert (picture.size, full_size) == (((240, 320), (480, 640)) if is_turned else ((320, 240), (640, 480)))
    assert_shows(picture, whole.to_bgr())


def test_a_size_that_is_asked_for_is_the_ceiling(tmp_path):
    source = open_source(make_video(tmp_path / "clip.mp4", size="640x480"), (400, 200))
    assert first_live(source)[0].size == (400, 200)
    source.max_area_px = 400 * 200 - 1
    picture, full_size = first_live(source)
    assert (picture.size, full_size) == ((280, 140), (400, 200))


def test_mjpeg_is_decoded_at_a_fraction_of_its_size_while_that_is_enough(tmp_path):
    sizes = [(1001, 751)] * 5 + [(1200, 800)]
    (tmp_path / "clip.mjpg").write_bytes(
        b"".join(cv2.imencode(".jpg", card(*each))[1].tobytes() for each in sizes)
    )
    wanted = [(250, 186), (124, 92), (500, 376), (250, 186), (250, 186), (300, 200)]
    decoded_widths, own_sizes = [], []
    with av.open(tmp_path / "clip.mjpg") as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1
        decoder = PacketDecoder(stream, Developer(), may_reduce=True)
        for frame, size in zip(decoder.frames(container.demux(stream), pytest.fail), wanted, strict=True):
            scalable = decoder.capture(frame, 0.0).scalable
            picture = scalable.develop_at(size)
            assert picture.size == size
            assert_shows(picture, card())
            decoded_widths.append(frame.width)
            own_sizes.append(scalable.size)
    assert decoded_widths == [1001, 251, 126, 1001, 251, 300]
    assert own_sizes == sizes


@pytest.mark.parametrize(("fps", "interval_s"), [(None, 1 / 30), (20, 1 / 20), (60, 1 / 30)])
def test_a_capture_has_the_frame_interval_and_its_time_to_decode(tmp_path, fps, interval_s):
    source = open_source(make_video(tmp_path / "clip.mp4", fps=30), fps=fps)
    captures = list(islice(source.unscaled_captures(lambda: 0.0), 10))
    assert [capture.interval_s for capture in captures] == pytest.approx([interval_s] * 10)
    assert all(capture.decode_s > 0 for capture in captures)


def test_pictures_that_a_program_hands_over_too_fast_count_towards_the_frame_rate():
    handed = Handed()
    source = Source(handed, max_area_px=320 * 240)
    captures = source.unscaled_captures(time.monotonic)
    handed.hand(card(640, 480))
    first = next(captures)
    for _ in range(4):
        handed.hand(card(640, 480))
    second = next(captures)
    assert second.interval_s == pytest.approx((second.time_s - first.time_s) / 4)
    picture, full_size = source.develop_live(second)
    assert (picture.size, full_size) == ((320, 240), (640, 480))
    assert_shows(picture, card())
