"""The native transform and motion compensation give just what the bundle's ONNX graphs give."""

import numpy as np
import onnx
import pytest

from frame_codecs.native import core
from frame_codecs.onnx_weights import read_weights
from frame_codecs.picture import Picture
from frame_codecs.progressive.bundle import ENCODER, SHIPPED, Model
from frame_codecs.progressive.layout import PLANES
from frame_codecs.progressive.state import FrameFormat
from tests.frame_codecs.pictures import landscape
from tests.frame_codecs.progressive.reference.bundle import read_bundle
from tests.frame_codecs.progressive.reference.motion import moved, to_planes

MODEL, REFERENCE = Model(SHIPPED), read_bundle(SHIPPED)
CONSTANTS = [onnx.numpy_helper.to_array(t) for t in onnx.load(SHIPPED / ENCODER).graph.initializer]


def in_integers(planes, edges, bank, bank_scale, *_):
    side = len(edges)
    for _ in range(2):
        planes = planes.astype(np.int64).swapaxes(1, 2)
        filtered = 64 * planes
        for start in range(side // 2, planes.shape[2] - side, side):
            filtered[..., start : start + side] = planes[..., start : start + side] @ edges.T.astype(np.int64)
        planes = filtered
    count, height, width = planes.shape
    blocks = (planes >> 10).reshape(count, height // side, side, width // side, side)
    sums = np.einsum("fpyx,prycx->frc", bank.astype(np.int64), blocks)
    return (np.sign(sums) * (np.abs(sums) // bank_scale)).clip(-16383, 16383)


def planes_first(latent):
    return np.ascontiguousarray(latent[..., :PLANES].transpose(2, 0, 1))


def compensated(frame_format, latent, vectors):
    core.compensate(frame_format, out := frame_format.new_latent(), latent, vectors, None)
    return planes_first(out)


def test_all_that_the_encoder_has_learned_fits_the_papers_budget():
    tables = np.load(SHIPPED / "tables.npz")

    assert [constant.dtype for constant in CONSTANTS if constant.size > 4] == [np.int8] * 4
    assert sum(c.size for c in CONSTANTS) + sum(table.size for table in tables.values()) <= 10_600


def test_weights_are_read_as_the_onnx_library_reads_them():
    expected = [constant for constant in CONSTANTS if constant.dtype != np.int64]

    for found, constant in zip(read_weights(MODEL.files[ENCODER]), expected, strict=True):
        assert found.dtype == constant.dtype
        assert np.array_equal(found, constant)


@pytest.mark.parametrize("values", [range(-128, 128), (-255, 255)], ids=["pictures", "largest changes"])
def test_the_graph_gives_just_what_integers_give(values):
    rng = np.random.default_rng(0)
    luma, chroma = (rng.choice(values, shape).astype(np.int16) for shape in ((1, 96, 120), (2, 48, 60)))

    expected = [in_integers(luma, *MODEL.transforms[0]), in_integers(chroma, *MODEL.transforms[1])]

    assert np.array_equal(REFERENCE.analysis(luma=luma, chroma=chroma)[0], np.concatenate(expected))


@pytest.mark.parametrize("size", [(16, 16), (17, 23), (120, 96), (333, 18)])
@pytest.mark.parametrize("levels", [range(256), (0, 255)], ids=["noise", "extremes"])
def test_the_native_transform_gives_just_what_the_graph_gives(kernels, size, levels):
    rng, frame_format = np.random.default_rng(0), FrameFormat.of(MODEL, size)
    shapes = [plane.shape for plane in Picture.from_bgr(landscape(*size)).planes]
    # These planes run backwards in memory, as a flipped camera's do.
    picture = Picture(*(rng.choice(levels, shape).astype(np.uint8)[::-1] for shape in shapes))
    whole = picture.padded(8 * frame_format.grid[1], 8 * frame_format.grid[0])
    luma, chroma = (np.stack(planes).astype(np.int16) - 128 for planes in ([whole.y], [whole.u, whole.v]))

    latent = frame_format.latent_of(picture)

    assert np.array_equal(planes_first(latent), REFERENCE.analysis(luma=luma, chroma=chroma)[0])
    assert not latent[..., PLANES:].any()


def test_the_inverse_undoes_it():
    picture = Picture.from_bgr(landscape(96, 64))
    latent = planes_first(FrameFormat.of(MODEL, picture.size).latent_of(picture))

    assert np.abs(to_planes(REFERENCE, latent).luma[0].astype(int) - picture.y).max() <= 1


def test_whole_pixel_motion_shifts_the_picture():
    picture, frame_format = Picture.from_bgr(landscape(96, 64)), FrameFormat.of(MODEL, (96, 64))

    shifted = compensated(
        frame_format, frame_format.latent_of(picture), np.tile(np.int32([-8, 20]), (4, 6, 1))
    )

    assert np.abs(to_planes(REFERENCE, shifted).luma[0, 2:, :-5].astype(int) - picture.y[:-2, 5:]).max() <= 2


@pytest.mark.parametrize("size", [(16, 16), (56, 40), (328, 200)])
@pytest.mark.parametrize(("longest", "moving_share"), [(1, 1), (9, 0.5), (70, 0.05), (512, 0.3)])
@pytest.mark.parametrize("harsh", [False, True], ids=["picture", "extremes"])
def test_motion_compensation_gives_just_what_the_reference_gives(kernels, size, longest, moving_share, harsh):
    rng, frame_format = np.random.default_rng(longest), FrameFormat.of(MODEL, size)
    latent = frame_format.latent_of(Picture.from_bgr(landscape(*size)))
    if harsh:
        latent[..., :PLANES] = rng.choice([-16383, 0, 0, 0, 16383], latent[..., :PLANES].shape)
    tiles = -(-size[1] // 16), -(-size[0] // 16)
    vectors = rng.integers(-longest, longest + 1, (*tiles, 2), np.int32) * (
        rng.random((*tiles, 1)) < moving_share
    )
    vectors[-1, -1] = longest

    assert np.array_equal(
        compensated(frame_format, latent, vectors), moved(REFERENCE, planes_first(latent), vectors)
    )
