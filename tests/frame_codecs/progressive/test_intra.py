import numpy as np
import pytest

from frame_codecs.interface import Budget, CodecError, Quality
from frame_codecs.picture import Picture
from tests.frame_codecs.pictures import Stream, landscape, psnr_db


@pytest.mark.parametrize("size", [(16, 16), (17, 23), (16, 301), (333, 18), (225, 399), (1920, 1080)])
def test_any_size_comes_back_alone_and_predicted(codec, size):
    stream, first = Stream(codec), landscape(*size)

    for bgr in (first, np.roll(first, 2, axis=1)):
        stream.send(bgr, Quality(85))

        assert stream.shown.size == size
        assert psnr_db(bgr, stream.shown) > 28


@pytest.mark.parametrize("quality", [0, 25, 50, 75, 100])
def test_every_prefix_decodes_and_each_channel_helps(codec, quality):
    bgr, decoder = landscape(256, 192), codec.decoder()
    frame = codec.encoder().encode(Picture.from_bgr(bgr), Quality(quality))

    scores = []
    for k in range(1, len(frame.channel_ends) + 1):
        state = decoder.parse(frame.first(k), k, (256, 192))
        assert np.array_equal(state.latent, frame.state_after(k).latent)
        assert np.array_equal(state.latent, decoder.parse(frame.data, k, (256, 192)).latent)
        scores.append(psnr_db(bgr, decoder.render(state)))

    assert len(scores) >= 2 + quality // 15
    assert min(np.diff(scores)) > -0.02
    assert scores[-1] > scores[0] + 0.1


def test_quality_buys_picture_with_bytes(codec):
    bgr, sizes, scores = landscape(160, 120), [], []
    for quality in range(0, 101, 20):
        stream = Stream(codec)
        sizes.append(len(stream.send(bgr, Quality(quality)).data))
        scores.append(psnr_db(bgr, stream.shown))

    assert min(np.diff(np.log2(sizes))) > 0.7
    assert min(np.diff(scores)) > 1
    assert scores[-1] > 38


@pytest.mark.parametrize("budget_bytes", [150, 1000, 8000])
def test_a_first_frame_finds_its_budget(codec, budget_bytes):
    frame = Stream(codec).send(landscape(256, 192), Budget(budget_bytes))

    assert 0.8 < len(frame.data) / budget_bytes < 1.13


def test_a_budget_of_nothing_gives_the_smallest_frame(codec):
    assert len(Stream(codec).send(landscape(256, 192), Budget(0)).data) < 100


@pytest.mark.parametrize("level", [0, 90, 255])
def test_a_flat_picture_is_flat_and_tiny(codec, level):
    stream = Stream(codec)

    frame = stream.send(np.full((240, 320, 3), level, np.uint8), Quality(70))

    assert len(frame.data) < 150
    assert np.abs(stream.shown.to_bgr().astype(int) - level).max() <= 4


def test_detail_with_nothing_coarser_to_hint_at_it_is_still_sent(codec):
    stripes = np.repeat(np.tile(np.array([90, 160], np.uint8), (64, 32))[..., None], 3, 2)
    stream = Stream(codec)

    stream.send(stripes, Quality(80))

    assert psnr_db(stripes, stream.shown) > 25


def test_the_harshest_pictures_overflow_nothing(codec):
    rng, stream = np.random.default_rng(0), Stream(codec)
    for cell_px in (1, 2, 4, 8, 1):
        bgr = np.kron(
            rng.integers(0, 2, (64 // cell_px, 64 // cell_px, 1)), np.full((cell_px, cell_px, 3), 255)
        )
        stream.send(bgr.astype(np.uint8), Quality(100))

        assert psnr_db(bgr.astype(np.uint8), stream.shown) > 25


def test_a_huge_size_is_refused_before_anything_is_allocated(codec):
    with pytest.raises(CodecError, match="60000x60000"):
        codec.decoder().parse(b"\x0c\x80", 12, (60000, 60000))
