"""Each tool does what it says on the camera, and is undone by a decoder that knows no options."""

import numpy as np
import pytest

from frame_codecs.interface import CodecError, Quality
from frame_codecs.picture import Picture
from frame_codecs.vcm.depth import Shifts
from frame_codecs.vcm.encoding.objects import Found
from frame_codecs.vcm.encoding.regions import Held, Regions
from frame_codecs.vcm.encoding.spatial import SteadyScale
from frame_codecs.vcm.grid import Grid
from tests.frame_codecs.pictures import landscape
from tests.frame_codecs.vcm.rig import INNERS, SIZE, Stream, detector, luma_psnr_db, vcm, walker_x, walking
from tests.frame_codecs.vision.models import light_meter


def kept(frames):
    return [index for index, frame in enumerate(frames) if len(frame.data) > 1]


@pytest.mark.parametrize("ratio", [2, 4, 8])
def test_a_fixed_ratio_keeps_one_frame_in_so_many(ratio):
    stream = Stream(vcm("h264", temporal=ratio))
    assert kept([stream.send(walking(step)) for step in range(18)]) == list(range(0, 18, ratio))


@pytest.mark.parametrize("inner", INNERS)
def test_a_dropped_frame_carries_the_motion_on(inner):
    stream = Stream(vcm(inner, temporal=2))
    frames = [stream.send(walking(4 * step)) for step in range(10)]

    assert len(frames[-1].data) == 1
    assert walker_x(stream.shown[-1]) == pytest.approx(36, abs=1)


def test_by_scene_the_faster_things_move_the_more_frames_are_kept():
    counts = []
    for speed_px in (0, 2, 10):
        stream = Stream(vcm("h264"))
        counts.append(len(kept([stream.send(walking(speed_px * step)) for step in range(13)])))
    assert counts[0] == 3 < counts[1] < counts[2]


def test_no_frame_is_dropped_at_a_cut_or_from_an_older_reference():
    stream = Stream(vcm("h264", temporal=8))
    stream.send(walking(0))
    cut = stream.send(other := Picture.from_bgr(landscape(*SIZE, seed=5)))
    assert not cut.predicted
    assert luma_psnr_db(other, stream.shown[-1]) > 28
    assert len(stream.send(other, back=2).data) > 1


def test_large_objects_are_sent_smaller_and_nothing_larger_than_the_model_reads(tmp_path):
    picture, sides = Picture.from_bgr(landscape(640, 512)), []
    for boxes in ([(10, 10, 16, 16), (20, 20, 280, 220)], [(20, 20, 280, 220)], []):
        stream = Stream(vcm("h264", model=detector(tmp_path, *boxes, reads=(320, 256))))
        stream.send(picture, Quality(30))
        sides.append(stream.layout.long_side_px)
    assert sides[0] == 320 > sides[1] > sides[2]


def test_in_a_clip_the_scale_rises_at_once_and_falls_only_slowly():
    steady = SteadyScale()
    scales = [steady.update(details, 0.25) for details in [[0.5], [0.55], [], [0.5, 1], *[[0.5]] * 30]]
    assert scales == [0.5] * 3 + [1] * 30 + [0.5]


@pytest.mark.parametrize("inner", INNERS)
def test_a_region_keeps_its_detail_and_its_place_while_the_background_goes(inner, tmp_path):
    model, picture, box = detector(tmp_path, (100, 44, 24, 40)), walking(100), np.s_[44:84, 100:124]
    with_tool, without = Stream(vcm(inner, model=model)), Stream(vcm(inner, "regions", model))
    sizes = [len(stream.send(picture).data) for stream in (with_tool, without)]

    assert sizes[0] < 0.6 * sizes[1]
    assert with_tool.layout.coded_size < (100, 128)
    assert luma_psnr_db(picture, with_tool.shown[0], box) > luma_psnr_db(picture, without.shown[0], box) - 1.5
    assert 18 < luma_psnr_db(picture, with_tool.shown[0]) < luma_psnr_db(picture, without.shown[0]) - 2


def test_regions_gain_a_margin_and_merge_when_close():
    def columns(margin, *lefts):
        objects = [(Found.in_box((left, 48, 32, 32), (256, 128)), 0) for left in lefts]
        return np.flatnonzero(Regions.around(objects, (256, 128), margin, 3).inside[64]).tolist()

    assert columns(0, 64) == list(range(60, 100))
    assert columns(0.5, 64) == list(range(44, 116))
    assert columns(0, 64, 110) == list(range(60, 146))
    assert 110 not in columns(0, 64, 128)


@pytest.mark.parametrize(("window", "is_renewed"), [(1, False), (3, True)])
def test_a_region_is_held_for_its_window(window, is_renewed):
    stream, tinted = Stream(vcm("h264", "temporal", window=window)), walking(20)
    # A change of colour alone is no motion, so it gets through only inside a region.
    tinted = Picture(tinted.y, tinted.u + 30, tinted.v)
    for picture in (walking(0), walking(0), walking(20), tinted):
        stream.send(picture)
    assert (
        np.abs(stream.shown[-1].u[24:40, 12:20] - tinted.u[24:40, 12:20].astype(int)).mean() < 10
    ) == is_renewed


def test_held_background_ignores_noise_and_leaves_no_ghost():
    nowhere, moved = Regions.around([], SIZE, 0, 3), walking(100)
    held = Held.first(walking(10)).renewed(Picture(moved.y + 3, moved.u, moved.v), nowhere).picture

    assert np.array_equal(held.y[:30], moved.y[:30])
    assert abs(held.y[44:84, 10:34].mean() - moved.y[44:84, 10:34].mean()) < 8


def test_with_no_detector_a_still_is_kept_whole():
    stream = Stream(vcm("h264"))
    stream.send(walking(10), Quality(80))
    assert stream.layout.coded_size == SIZE
    assert luma_psnr_db(walking(10), stream.shown[0]) > 34


def test_a_grid_puts_back_exactly_what_it_did_not_squeeze():
    picture, wanted = Picture.from_bgr(landscape(101, 75)), np.zeros((75, 101), bool)
    wanted[20:30, 50:70] = True
    grid = Grid.around(wanted)
    back = grid.stretched(grid.squeezed(picture), picture.size)

    assert Grid.parse(grid.pack() + b"rest", picture.size) == (grid, b"rest")
    assert grid.squeezed(picture).size == (101 - 4 * 12, 75 - 3 * 12)
    assert np.array_equal(back.y[16:32, 48:80], picture.y[16:32, 48:80])
    assert np.array_equal(back.u[8:16, 24:40], picture.u[8:16, 24:40])


@pytest.mark.parametrize("bits", [5, 6, 7, 8])
def test_truncation_leaves_so_many_bits_and_is_undone(bits):
    ramp = np.arange(256, dtype=np.uint8).reshape(16, 16)
    shifts = Shifts(8 - bits, 0)
    truncated = shifts.truncated(Picture(ramp, ramp[:8, :8], ramp[8:, 8:]))
    assert len(np.unique(truncated.y)) == 2**bits
    assert np.abs(shifts.restored(truncated).y - ramp.astype(int)).max() <= 2 ** (8 - bits) // 2

    stream = Stream(vcm("h264", bits=bits, chroma_bits=7))
    stream.send(walking(10), Quality(90))
    assert stream.layout.shifts == Shifts(8 - bits, 1)
    assert luma_psnr_db(walking(10), stream.shown[0]) > 33


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"inner": "vp9"}, "no --inner 'vp9'; choose from h265, h264, progressive"),
        ({"without": "roi"}, "no --without 'roi'; choose from temporal, "),
        ({"ratio": 2}, "no --tool 'ratio'; choose from temporal, margin"),
        ({"temporal": 3}, "choose from 2, 4, 8, scene"),
        ({"bits": 4}, "from 5 to 8"),
        ({"margin": "wide"}, "from 0 to 200"),
        ({"window": 0}, "from 1 to 100"),
        ({"without": "depth", "bits": 6}, "keep one"),
    ],
)
def test_a_wrong_setting_is_named(options, words):
    with pytest.raises(CodecError, match=words):
        vcm(**options)


def test_a_classifier_is_refused(tmp_path):
    with pytest.raises(CodecError, match="classifier"):
        vcm(model=light_meter(tmp_path / "meter.onnx"))
