"""The shipped encoder is small, and is integer arithmetic however ONNX Runtime runs it."""

import numpy as np
import pytest

from frame_codecs.progressive.bundle import SHIPPED, read_bundle
from frame_codecs.progressive.motion import moved, to_planes
from tests import needs
from tests.frame_codecs.pictures import landscape

needs.module("onnx")
import onnx  # noqa: E402

MODEL = read_bundle(SHIPPED)
CONSTANTS = [onnx.numpy_helper.to_array(t) for t in onnx.load(SHIPPED / "encoder.onnx").graph.initializer]
WEIGHTS = [constant for constant in CONSTANTS if constant.size > 4]


def in_integers(planes, edges, bank, bank_scale):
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


def test_all_that_the_encoder_has_learned_fits_the_papers_budget():
    tables = np.load(SHIPPED / "tables.npz")

    assert [weights.dtype for weights in WEIGHTS] == [np.int8] * 4
    assert sum(c.size for c in CONSTANTS) + sum(table.size for table in tables.values()) <= 10_600


@pytest.mark.parametrize("values", [range(-128, 128), (-255, 255)], ids=["pictures", "largest changes"])
def test_the_graph_gives_just_what_integers_give(values):
    rng = np.random.default_rng(0)
    luma, chroma = (rng.choice(values, shape).astype(np.int16) for shape in ((1, 96, 120), (2, 48, 60)))
    scales = [int(c) for c in CONSTANTS if c.shape == () and c in (64, 128, 256, 512)]

    expected = [in_integers(luma, *WEIGHTS[:2], scales[0]), in_integers(chroma, *WEIGHTS[2:], scales[1])]

    assert np.array_equal(MODEL.analysis(luma=luma, chroma=chroma)[0], np.concatenate(expected))


def latent_of(luma):
    chroma = np.zeros((2, luma.shape[0] // 2, luma.shape[1] // 2), np.int16)
    return MODEL.analysis(luma=luma[None].astype(np.int16) - 128, chroma=chroma)[0]


def test_the_inverse_undoes_it():
    luma = landscape(96, 64)[..., 1]

    assert np.abs(to_planes(MODEL, latent_of(luma)).luma[0].astype(int) - luma).max() <= 1


def test_whole_pixel_motion_shifts_the_picture():
    luma = landscape(96, 64)[..., 1]

    shifted = moved(MODEL, latent_of(luma), np.tile(np.array([-8, 20], np.int32), (4, 6, 1)))

    assert np.abs(to_planes(MODEL, shifted).luma[0, 2:, :-5].astype(int) - luma[:-2, 5:]).max() <= 2


@pytest.mark.parametrize("vector", [(1, -3), (64, -64), (-65, 130), (512, -512)])
def test_working_on_a_window_changes_nothing(vector):
    latent = latent_of(landscape(328, 312)[..., 1])
    alone, among_far_ones = np.zeros((2, 20, 21, 2), np.int32)
    alone[10, 10] = among_far_ones[10, 10] = vector
    among_far_ones[0, 0] = among_far_ones[-1, -1] = (1, 1)

    windowed, whole = (moved(MODEL, latent, vectors)[:, 6:-6, 6:-6] for vectors in (alone, among_far_ones))

    assert np.array_equal(windowed, whole)
    assert not np.array_equal(windowed, latent[:, 6:-6, 6:-6])
