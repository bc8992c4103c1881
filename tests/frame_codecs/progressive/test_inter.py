from contextlib import suppress

import cv2
import numpy as np
import pytest

from frame_codecs.interface import Budget, CodecError, CodecOptions, Quality
from frame_codecs.picture import Picture
from frame_codecs.registry import load_codec
from tests.frame_codecs.pictures import Stream, landscape, psnr_db, with_noise

SIZE = (192, 144)
SCENE = landscape(*SIZE)
WIDE = landscape(340, 200, seed=1)


def panned(index):
    shift = np.array([[1, 0, -4.25 * index], [0, 1, -0.5 * index]])
    return cv2.warpAffine(WIDE, shift, SIZE, flags=cv2.INTER_CUBIC)


def walker(index, background=SCENE):
    bgr = background.copy()
    bgr[50:90, 6 + 7 * index :][:, :20] = 255 * (np.indices((40, 20)).sum(0) // 3 % 2)[..., None]
    return bgr


@pytest.mark.parametrize(("budget_bytes", "noise_sigma"), [(400, 0), (400, 2), (6000, 2), (3000, 5)])
def test_a_still_scene_sharpens_and_then_costs_next_to_nothing(codec, noise_sigma, budget_bytes):
    rng, stream, sizes, scores = np.random.default_rng(0), Stream(codec), [], []
    for _ in range(90):
        frame = stream.send(with_noise(SCENE, noise_sigma, rng), Budget(budget_bytes))
        sizes.append(0 if frame.unchanged else len(frame.data))
        scores.append(psnr_db(SCENE, stream.shown) if len(sizes) in (1, 90) else None)

    assert scores[-1] > max(scores[0] + 0.5, 36)
    assert np.count_nonzero(sizes[-20:]) <= 2


def test_a_pan_costs_a_fraction_of_its_frames_alone(codec):
    def cost_and_score(codec):
        stream = Stream(codec)
        sizes = [len(stream.send(panned(index), Quality(55)).data) for index in range(8)]
        return np.mean(sizes[1:]) / sizes[0], psnr_db(panned(7), stream.shown)

    with_search, score = cost_and_score(codec)
    without, score_without = cost_and_score(load_codec(options=CodecOptions(motion=False)))

    assert with_search < min(0.25, without / 2)
    assert score > score_without - 1.5


def test_a_change_of_exposure_is_cheap_and_followed(codec):
    stream, darker = Stream(codec), (0.8 * SCENE).astype(np.uint8)
    alone = stream.send(SCENE, Quality(60))

    frame = stream.send(darker, Quality(60))

    assert frame.predicted
    assert len(frame.data) < 0.2 * len(alone.data)
    assert abs(stream.shown.to_bgr().mean() - darker.mean()) < 1.5


@pytest.mark.parametrize("following", [landscape(*SIZE, seed=2), landscape(96, 64)], ids=["cut", "resize"])
def test_a_new_scene_is_coded_alone(codec, following):
    stream = Stream(codec)
    stream.send(SCENE, Quality(60))
    stream.send(SCENE, Quality(60))

    assert not stream.send(following, Quality(60)).predicted


@pytest.mark.parametrize("motion", [True, False])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_no_ghost_stays_behind_at_low_k(k, motion):
    wall = np.full_like(SCENE, 120)
    stream = Stream(load_codec(options=CodecOptions(motion=motion)))
    stream.send(walker(0, wall), Quality(80))

    for index in range(1, 8):
        stream.send(walker(index, wall), Quality(80), k)

    where_it_stood = stream.shown.to_bgr()[50:90, 6:26]
    assert where_it_stood.std() < 4
    assert abs(where_it_stood.mean() - 120) < 4


def test_budgets_are_filled_steadily_and_a_fall_is_met_at_once(codec):
    rng, stream = np.random.default_rng(0), Stream(codec)
    sizes = [len(stream.send(with_noise(panned(index), 3, rng), Budget(1500)).data) for index in range(30)]

    assert 0.8 < np.mean(sizes[10:]) / 1500 < 1.05
    assert max(sizes) <= 1.13 * 1500
    assert len(stream.send(panned(30), Budget(200)).data) <= 1.13 * 200


@pytest.mark.parametrize("seed", range(4))
def test_ends_agree_whichever_frame_and_cut_is_the_reference(codec, seed):
    rng, encoder, decoder = np.random.default_rng(seed), codec.encoder(), codec.decoder()
    held = [(None, None)]
    for index in range(20):
        bgr = walker(index, (panned(index // 3) * rng.choice([1, 1, 0.85])).astype(np.uint8))
        senders, receivers = held[rng.integers(max(len(held) - 4, 0), len(held))]
        frame = encoder.encode(Picture.from_bgr(bgr), Budget(int(rng.integers(50, 3000))), senders)
        k = int(rng.integers(len(frame.channel_ends))) + 1
        arrived = frame.data[: rng.integers(frame.channel_ends[k - 1], len(frame.data) + 1)]
        held.append(
            (frame.state_after(k), decoder.parse(arrived, k, SIZE, receivers if frame.predicted else None))
        )

        assert np.array_equal(*(decoder.render(state).to_bgr() for state in held[-1]))


@pytest.mark.parametrize("seed", range(3))
def test_damaged_bytes_give_a_picture_or_a_codec_error(codec, seed):
    rng, stream, pictures = np.random.default_rng(seed), Stream(codec), 0
    frames = [stream.send(walker(index, panned(index)), Quality(50)) for index in range(3)]
    for _ in range(150):
        frame = frames[rng.integers(len(frames))]
        data = np.frombuffer(frame.data, np.uint8)[: rng.integers(len(frame.data) + 1) or None].copy()
        data[rng.integers(len(data), size=rng.choice([1, 3, len(data)]))] = rng.choice(
            [0, 255, rng.integers(256)]
        )
        with suppress(CodecError):
            state = stream.decoder.parse(
                data.tobytes(), int(rng.integers(14)), SIZE, stream.state if frame.predicted else None
            )
            pictures += stream.decoder.render(state).size == SIZE
            stream.state = state

    assert 0 < pictures < 150


def test_a_shaking_noisy_camera_is_not_averaged_into_a_blur(codec):
    rng, stream, scores = np.random.default_rng(0), Stream(codec), []
    for position in rng.normal(0, 0.15, 20).cumsum():
        stream.send(bgr := with_noise(panned(4 + position), 2, rng), Quality(95))
        scores.append(psnr_db(bgr, stream.shown))

    assert np.mean(scores[10:]) > scores[0] - 3
