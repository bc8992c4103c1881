"""The C encoder against the Python one. `Twins.code` fails unless bytes and channel ends are equal."""

import random
from functools import partial
from itertools import cycle, islice

import numpy as np
import pytest

from frame_codecs.interface import Quality
from frame_codecs.progressive.layout import CHANNELS, REPEAT
from frame_codecs.registry import load_codec
from tests import needs
from tests.mcu.firmware import HOST, M7, M33, PLAIN_M7, ROOMY_ARENA_BYTES, SMALL
from tests.mcu.pictures import noise, pictures_of, squares
from tests.mcu.twins import NO_BUDGET, Twins

EVERY_LEVEL = range(256)


def clip(size, count):
    return pictures_of(needs.shared("data/clips/foreman.mp4"), size, count)


def random_clip(size, count):
    return [noise(size, seed, [range(256), (0, 255), range(120, 136)][seed % 3]) for seed in range(count)]


@pytest.fixture
def twins(workshop):
    with Twins(workshop.build(HOST, SMALL, ROOMY_ARENA_BYTES)) as twins:
        yield twins


@pytest.mark.parametrize("source", [clip, random_clip])
def test_every_level_alone_and_predicted_from_every_k(twins, source):
    pictures, channel_counts, predicted_count = cycle(source(SMALL, 25)), set(), 0
    for level, k in zip(EVERY_LEVEL, cycle(range(2, CHANNELS + 1))):
        alone = twins.code(next(pictures), level, keep=True)
        predicted_count += twins.follow(next(pictures), alone, level, k=k).predicted
        channel_counts.add(len(alone.channel_ends))

    assert predicted_count == len(EVERY_LEVEL)
    assert CHANNELS in channel_counts


@pytest.mark.parametrize("target", [M7, PLAIN_M7, M33], ids=str)
def test_boards_give_the_same_bytes(workshop, target):
    pictures = [*clip(SMALL, 3), *random_clip(SMALL, 3), squares(SMALL, 1), squares(SMALL, 4)]
    with Twins(workshop.build(target, SMALL, ROOMY_ARENA_BYTES)) as twins:
        last = twins.code(pictures[0], 100, keep=True)
        for level, picture in zip(EVERY_LEVEL[::5], cycle(pictures)):
            answer = twins.follow(picture, last, level)
            last = last if answer.data == REPEAT else answer
            assert answer.predicted == target.predicts
            assert answer.most_channels == CHANNELS


@pytest.mark.parametrize("size", [(16, 16), (17, 23), (4096, 16), (640, 480)])
def test_any_size(workshop, size):
    first, second = clip(size, 2)
    with Twins(workshop.build(HOST, size, 4 * ROOMY_ARENA_BYTES)) as twins:
        answer = twins.follow(second, twins.code(first, 170, keep=True), 190)

    assert answer.predicted
    assert answer.most_channels == CHANNELS


@pytest.mark.parametrize("side_px", [1, 2, 4, 8, 32])
def test_the_most_extreme_pictures_overflow_nothing(twins, side_px):
    for level in (0, 255):
        before = twins.code(squares(SMALL, side_px), level, keep=True)
        assert twins.follow(squares(SMALL, side_px + 1), before, level).channel_ends


def test_a_budget_stops_the_work_and_leaves_the_default_encoders_picture(twins):
    picture, codec = noise(SMALL), load_codec()
    whole, decoder = codec.encoder().encode(picture, Quality(60)), codec.decoder()
    for k, end in enumerate(whole.channel_ends, 1):
        # The last byte of a cut depends on what follows it.
        answer = twins.code(picture, 160, budget_bytes=end + 1)

        assert len(answer.channel_ends) == k
        assert answer.most_channels <= k + 1
        state, expected = decoder.parse(answer.data, k, SMALL), whole.state_after(k)
        assert np.array_equal(state.latent, expected.latent)
        assert np.array_equal(state.missing_channels, expected.missing_channels)
    assert len(twins.code(picture, 160, budget_bytes=0).channel_ends) == 1


@pytest.mark.parametrize("arena_bytes", [ROOMY_ARENA_BYTES, 26_000, 21_000])
def test_any_run_of_requests_in_any_arena(workshop, arena_bytes):
    rng, pictures, answers = random.Random(0), clip(SMALL, 20) + random_clip(SMALL, 3), []
    with Twins(workshop.build(HOST, SMALL, arena_bytes)) as twins:
        for _ in range(120):
            answers.append(
                twins.code(
                    rng.choice(pictures),
                    rng.choice(EVERY_LEVEL),
                    budget_bytes=rng.choice([NO_BUDGET, rng.randrange(1000)]),
                    aim_bytes=rng.choice([0, rng.randrange(2000)]),
                    keep=rng.random() < 0.8,
                    reference=(max(len(answers) - rng.choice([0, 0, 0, 1, 2]), 0), rng.randrange(7)),
                )
            )

    assert sum(answer.predicted for answer in answers) > 10
    assert sum(bool(answer.channel_ends) for answer in answers) > 90


def test_a_users_own_model(workshop, other_model):
    pictures = clip(SMALL, 3) + random_clip(SMALL, 2)
    with Twins(workshop.build(HOST, SMALL, ROOMY_ARENA_BYTES, model=other_model)) as twins:
        for level, first, second in zip(EVERY_LEVEL[::15], cycle(pictures), cycle(pictures[1:])):
            assert twins.follow(second, twins.code(first, level, keep=True), level).predicted


def test_a_still_scene_comes_to_cost_one_byte(twins):
    (picture,) = clip(SMALL, 1)
    last = twins.code(picture, 140, keep=True)
    for _ in range(5):
        answer = twins.follow(picture, last, 140)
        last = last if answer.data == REPEAT else answer

    assert answer.data == REPEAT


@pytest.mark.parametrize("predicted", [False, True])
def test_frames_settle_at_their_aim(twins, predicted):
    pictures = iter(clip(SMALL, 61))
    answers = [twins.code(next(pictures), aim_bytes=400, keep=True)]
    for aim_bytes in (400, 120):
        for picture in islice(pictures, 30):
            code = partial(twins.follow, before=answers[-1]) if predicted else twins.code
            answers.append(code(picture, aim_bytes=aim_bytes))

        assert np.mean([len(answer.data) for answer in answers[-10:]]) == pytest.approx(aim_bytes, rel=0.25)
