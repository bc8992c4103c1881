import os
import struct

import cv2
import numpy as np
import pytest

from edge_sender.sources import SourceError, open_source
from tests.media import QUARTERS, card, ffmpeg, make_video, quarters_of


def times(path, **options):
    return [frame.time_s for frame in open_source(path, **options).frames()]


def card_video(path, options, bgr=None):
    cv2.imwrite(path.with_suffix(".png"), card() if bgr is None else bgr)
    ffmpeg("-i", path.with_suffix(".png"), *options.split(), path)
    return path


def first_bgr(path):
    return next(open_source(path).frames()).picture.to_bgr()


@pytest.mark.parametrize(
    ("pixel_format", "matrix", "levels"),
    [
        ("yuv420p", "smpte170m", "tv"),
        ("yuv420p", "smpte170m", "pc"),
        ("yuv420p", "bt709", "tv"),
        ("yuv420p", "bt709", "pc"),
        ("yuv420p10le", "bt709", "tv"),
        ("yuv422p10le", "bt709", "pc"),
        ("yuv444p", "bt709", "tv"),
    ],
)
def test_colours_come_back(tmp_path, pixel_format, matrix, levels):
    options = (
        f"-vf scale=out_color_matrix={matrix}:out_range={levels} -colorspace {matrix} -color_range {levels}"
    )
    path = card_video(tmp_path / "card.mkv", f"{options} -pix_fmt {pixel_format} -c:v ffv1")
    assert quarters_of(first_bgr(path)) == pytest.approx(QUARTERS, abs=4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("full.avi", "-c:v mjpeg -q:v 1"),
        ("full.y4m", "-pix_fmt yuvj420p"),
        ("bottom_up.avi", "-c:v rawvideo -pix_fmt bgr24"),
        ("rgb.mkv", "-c:v libx264rgb -qp 0"),
        ("palette.gif", "-vf split[a][b];[a]palettegen[p];[b][p]paletteuse"),
    ],
)
def test_other_layouts_come_back_at_an_odd_size(tmp_path, name, options):
    bgr = first_bgr(card_video(tmp_path / name, options, card(65, 47)))
    assert bgr.shape == (47, 65, 3)
    assert quarters_of(bgr) == pytest.approx(QUARTERS, abs=4)


def test_grey_video_keeps_its_levels(tmp_path):
    path = card_video(tmp_path / "grey.mkv", "-c:v ffv1", card()[..., 1])
    assert quarters_of(first_bgr(path)) == pytest.approx(QUARTERS[..., [1, 1, 1]], abs=2)


def test_hdr_video_is_not_washed_out(tmp_path):
    hlg = "zscale=min=gbr:pin=bt709:tin=bt709:m=bt2020nc:p=bt2020:t=arib-std-b67:r=tv:npl=203"
    tags = "-colorspace bt2020nc -color_primaries bt2020 -color_trc arib-std-b67"
    path = card_video(tmp_path / "hlg.mkv", f"-vf format=gbrp,{hlg},format=yuv420p10le {tags} -c:v ffv1")
    # Tone mapping is not exact, but reading the levels as they are would miss by 38.
    assert np.abs(quarters_of(first_bgr(path)) - QUARTERS).mean() < 25


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((0, 1, -1, 0), np.rot90(card(), -1)),
        ((-1, 0, 0, -1), np.rot90(card(), 2)),
        ((0, -1, 1, 0), np.rot90(card())),
        ((-1, 0, 0, 1), np.fliplr(card())),
    ],
)
def test_the_display_matrix_is_honoured(tmp_path, matrix, shown):
    path = card_video(tmp_path / "phone.mp4", "-pix_fmt yuv420p -qp 0")
    mp4 = bytearray(path.read_bytes())
    a, b, c, d = (entry << 16 for entry in matrix)
    struct.pack_into(">5i", mp4, mp4.index(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(mp4)
    assert first_bgr(path).shape == shown.shape
    assert quarters_of(first_bgr(path)) == pytest.approx(quarters_of(shown), abs=4)


def test_uneven_timestamps_are_kept(tmp_path):
    path = make_video(tmp_path / "uneven.mkv", 0.4, options="-vf setpts=N*N+50 -vsync passthrough")
    assert times(path) == pytest.approx([0, 0.1, 0.4, 0.9])


@pytest.mark.parametrize("name", ["reordered.avi", "bare.h264", "clip.ts", "clip.mp4"])
def test_times_are_even_whatever_the_container(tmp_path, name):
    path = make_video(tmp_path / name, options="-c:v libx264 -x264-params bframes=2:b-adapt=0")
    assert times(path) == pytest.approx(np.arange(10) / 10, abs=1e-3)


def test_a_change_of_size_and_rate_is_followed_across_a_splice(tmp_path):
    parts = [
        make_video(tmp_path / "a.ts", 0.5, 10, "64x48", "-c:v libx264"),
        make_video(tmp_path / "b.ts", 0.6, 5, "96x32", "-c:v libx264"),
    ]
    (tmp_path / "both.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    frames = list(open_source(tmp_path / "both.ts").frames())
    assert [frame.picture.size for frame in frames] == [(64, 48)] * 5 + [(96, 32)] * 3
    intervals_s = list(np.diff([frame.time_s for frame in frames]))
    assert 0 < intervals_s.pop(4) < 0.3
    assert intervals_s == pytest.approx([0.1] * 4 + [0.2] * 2)


@pytest.mark.parametrize(("fps", "count"), [(10, 20), (25, 50), (30, 60), (60, 60)])
def test_fps_thins_frames_and_never_adds_any(tmp_path, fps, count):
    source = open_source(make_video(tmp_path / "clip.mkv", 2, 30), fps=fps)
    assert len(list(source.frames())) == pytest.approx(count, abs=1)
    assert source.frame_count == count


@pytest.mark.parametrize("name", ["clip.mp4", "clip.ts"])
def test_a_reader_far_behind_the_playhead_goes_on_from_a_key_frame(tmp_path, name):
    source = open_source(make_video(tmp_path / name, 20, options="-c:v libx264 -g 20 -sc_threshold 0"))
    seen = [capture.time_s for capture in source.captures(playhead=lambda: 15.5)]
    assert [time_s for time_s in seen if time_s > 1] == pytest.approx(np.arange(160, 200) / 10)


def test_a_cut_video_gives_what_it_has_and_says_so(tmp_path, caplog):
    path = make_video(tmp_path / "cut.mp4", 3, size="160x120", options="-movflags faststart")
    path.write_bytes(path.read_bytes()[:-2000])
    assert 0 < len(times(path)) < 30
    assert len(caplog.messages) == 1
    assert "damaged" in caplog.text


def test_metadata_that_is_not_utf_8_is_no_obstacle(tmp_path):
    path = make_video(tmp_path / "clip.avi", options="-metadata title=CafX -metadata:s:v title=CafX")
    assert path.read_bytes().count(b"CafX") == 2
    path.write_bytes(path.read_bytes().replace(b"CafX", "Café".encode("latin-1")))
    assert len(times(path)) == 10


def test_a_pipe_is_read_once(tmp_path):
    reading, writing = os.pipe()
    os.write(writing, make_video(tmp_path / "clip.y4m", 0.3).read_bytes())
    os.close(writing)
    assert times(f"/dev/fd/{reading}") == pytest.approx([0, 0.1, 0.2])
    os.close(reading)


def test_a_name_is_never_taken_for_a_protocol(tmp_path, monkeypatch):
    make_video(tmp_path / "pipe:12:00.mp4")
    monkeypatch.chdir(tmp_path)
    assert len(times("pipe:12:00.mp4")) == 10


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("empty.mp4", b""),
        ("noise.avi", bytes(range(256)) * 8),
        ("notes.txt", b"not a video\n" * 500),
        ("frameless.y4m", b"YUV4MPEG2 W64 H48 F10:1\n"),
        ("huge.y4m", b"YUV4MPEG2 W15000 H15000 F10:1\nFRAME\n"),
        ("vast.y4m", b"YUV4MPEG2 W900000 H900000 F10:1\nFRAME\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SourceError, match=name):
        times(tmp_path / name)


def test_sound_alone_is_refused(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", tmp_path / "tone.wav")
    with pytest.raises(SourceError, match="holds no video"):
        open_source(tmp_path / "tone.wav")
